// SPDX-License-Identifier: GPL-2.0-only
#include "grace/misses.h"

#include "unit.h"

#define PERIOD_NS (40 * NS_PER_MS)
#define EARNED_Q16 (MISS_Q16 / 32)

/* The top speed would have ended it in time. */
static void end_job(struct miss_control *m, uint32_t earned_q16, bool missed)
{
	miss_control_update(m, earned_q16, missed, PERIOD_NS / 2, PERIOD_NS);
}

TEST(misses_bring_caution_and_then_debt_and_good_jobs_repay_it)
{
	struct miss_control m = { 0 };
	unsigned jobs;

	for (jobs = 0; jobs < 100000; jobs++)
		end_job(&m, EARNED_Q16, false);
	assert_int_equal(miss_control_caution_q10(&m), 0);

	/* However long the good run, it excuses only a few misses. */
	for (jobs = 0; jobs < 20; jobs++) {
		uint64_t caution_q10 = miss_control_caution_q10(&m);

		end_job(&m, EARNED_Q16, true);
		assert_in_range(miss_control_caution_q10(&m), caution_q10, Q10);
	}
	assert_true(miss_control_in_debt(&m, EARNED_Q16) && miss_control_caution_q10(&m) == Q10);

	for (jobs = 0; jobs < 7 * 32; jobs++)
		end_job(&m, EARNED_Q16, false);
	assert_false(miss_control_in_debt(&m, EARNED_Q16));
}

TEST(the_stricter_the_target_the_fewer_misses_are_lent)
{
	for (uint32_t jobs_a_miss = 2; jobs_a_miss <= 1000; jobs_a_miss++) {
		uint32_t earned_q16 = MISS_Q16 / jobs_a_miss;
		struct miss_control m = { 0 };
		unsigned misses = 0;

		for (; !miss_control_in_debt(&m, earned_q16); misses++)
			end_job(&m, earned_q16, true);
		assert_in_range(misses, jobs_a_miss < 50 ? 2 : 1, jobs_a_miss < 60 ? 5 : 1);
	}
}

TEST(a_miss_that_no_speed_could_avoid_uses_up_credit_but_makes_no_debt)
{
	struct miss_control m = { CREDIT_MAX_Q16 };

	miss_control_update(&m, EARNED_Q16, true, PERIOD_NS + 1, PERIOD_NS);
	assert_int_equal(m.credit_q16, CREDIT_MAX_Q16 + EARNED_Q16 - MISS_Q16);
	for (unsigned jobs = 0; jobs < 100; jobs++) {
		miss_control_update(&m, EARNED_Q16, true, PERIOD_NS + 1, PERIOD_NS);
		assert_false(miss_control_in_debt(&m, EARNED_Q16));
	}
	assert_true(m.credit_q16 == -miss_control_loan_q16(EARNED_Q16));

	/* It leaves nothing for a miss that could have been avoided. */
	miss_control_update(&m, EARNED_Q16, false, PERIOD_NS / 2, PERIOD_NS);
	miss_control_update(&m, EARNED_Q16, true, PERIOD_NS / 2, PERIOD_NS);
	assert_true(miss_control_in_debt(&m, EARNED_Q16));
}

TEST(such_a_miss_neither_deepens_a_debt_nor_cancels_it)
{
	struct miss_control m = { -4LL * MISS_Q16 };

	miss_control_update(&m, EARNED_Q16, true, 2 * PERIOD_NS, PERIOD_NS);
	assert_true(m.credit_q16 == -4LL * MISS_Q16 + EARNED_Q16);
}

TEST(the_jobs_behind_a_huge_one_are_excused_until_the_top_speed_would_have_caught_up)
{
	struct miss_control m = { -miss_control_loan_q16(EARNED_Q16) };

	/* It is two periods late, and each job after it makes up half of one. */
	miss_control_update(&m, EARNED_Q16, true, 3 * PERIOD_NS, PERIOD_NS);
	for (unsigned jobs = 0; jobs < 3; jobs++)
		end_job(&m, EARNED_Q16, true);
	assert_false(miss_control_in_debt(&m, EARNED_Q16));
	end_job(&m, EARNED_Q16, true);
	assert_true(miss_control_in_debt(&m, EARNED_Q16));
}

TEST(a_job_in_time_ends_the_excuse)
{
	struct miss_control m = { -miss_control_loan_q16(EARNED_Q16) };

	miss_control_update(&m, EARNED_Q16, true, 100 * PERIOD_NS, PERIOD_NS);
	end_job(&m, EARNED_Q16, false);
	end_job(&m, EARNED_Q16, true);
	assert_true(miss_control_in_debt(&m, EARNED_Q16));
}

TEST(the_top_speed_is_for_one_more_miss_than_a_debt)
{
	for (uint32_t jobs_a_miss = 10; jobs_a_miss <= 1000; jobs_a_miss++) {
		uint32_t earned_q16 = MISS_Q16 / jobs_a_miss;
		struct miss_control m = { -miss_control_loan_q16(earned_q16) };

		end_job(&m, earned_q16, true);
		assert_true(miss_control_in_debt(&m, earned_q16));
		assert_false(miss_control_must_hurry(&m, earned_q16));
		end_job(&m, earned_q16, true);
		assert_true(miss_control_must_hurry(&m, earned_q16));
	}
}

TEST(unavoidable_misses_are_paid_for_before_the_credit_rises)
{
	int64_t least_q16 = -miss_control_loan_q16(EARNED_Q16);
	struct miss_control m = { least_q16 };

	for (unsigned jobs = 0; jobs < 3 * 32; jobs++) {
		miss_control_update(&m, EARNED_Q16, jobs < 3, PERIOD_NS + 1, PERIOD_NS);
		assert_true(m.credit_q16 == least_q16);
	}
	end_job(&m, EARNED_Q16, false);
	assert_true(m.credit_q16 > least_q16);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(misses_bring_caution_and_then_debt_and_good_jobs_repay_it),
		cmocka_unit_test(the_stricter_the_target_the_fewer_misses_are_lent),
		cmocka_unit_test(a_miss_that_no_speed_could_avoid_uses_up_credit_but_makes_no_debt),
		cmocka_unit_test(such_a_miss_neither_deepens_a_debt_nor_cancels_it),
		cmocka_unit_test(
			the_jobs_behind_a_huge_one_are_excused_until_the_top_speed_would_have_caught_up),
		cmocka_unit_test(a_job_in_time_ends_the_excuse),
		cmocka_unit_test(the_top_speed_is_for_one_more_miss_than_a_debt),
		cmocka_unit_test(unavoidable_misses_are_paid_for_before_the_credit_rises),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
