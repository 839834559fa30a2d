// SPDX-License-Identifier: GPL-2.0-only
#include "core/adoption.h"

#include "unit.h"

#define MS NS_PER_MS

static struct adoption adoption;
static struct adoption_evidence seen;
static struct adoption_step step;

static void start(void)
{
	seen = (struct adoption_evidence){ .now_ns = 1000 * NS_PER_S };
	adoption = adoption_start(seen.now_ns);
	step = (struct adoption_step){ .next_check_ns = ADOPTION_PROBE_CHECK_NS };
}

/* The next check, when it is due, of a program that has woken this often since the last. */
static enum adoption_action check(unsigned wakes, uint64_t period_ns)
{
	seen.now_ns += step.next_check_ns;
	seen.wake_count += wakes;
	seen.period_ns = adoption_needs_period(&adoption, seen.wake_count) ? period_ns : 0;
	step = adoption_check(&adoption, &seen);
	return step.action;
}

static void start_reserved(uint64_t period_ns)
{
	start();
	assert_int_equal(check(10, period_ns), ADOPTION_RESTART);
	assert_int_equal(adoption.state, ADOPTION_RESERVED);
	assert_int_equal(adoption.period_ns, period_ns);
}

/* Returns how many seconds it was probed for. */
static double probe_until_released(unsigned wakes_a_check)
{
	uint64_t since_ns = seen.now_ns;

	assert_int_equal(adoption.state, ADOPTION_PROBING);
	for (unsigned i = 0; i < 100 && adoption.state == ADOPTION_PROBING; i++)
		check(wakes_a_check, 0);
	assert_int_equal(adoption.state, ADOPTION_RELEASED);
	assert_int_equal(step.action, ADOPTION_RESTART);
	return (seen.now_ns - since_ns) / 1e9;
}

TEST(a_period_is_rechecked_after_at_least_four_of_them)
{
	start_reserved(20 * MS);
	assert_int_equal(step.next_check_ns, 500 * MS);
	check(10, 20 * MS);
	assert_int_equal(step.next_check_ns, 1000 * MS);

	start_reserved(2000 * MS);
	assert_int_equal(step.next_check_ns, 8000 * MS);
	check(4, 2000 * MS);
	assert_int_equal(step.next_check_ns, 8000 * MS);
}

TEST(a_program_with_no_period_rests_ever_longer)
{
	static const unsigned rests_s[] = { 2, 4, 8, 16, 32, 64, 64 };

	start();
	for (unsigned i = 0; i < sizeof(rests_s) / sizeof(*rests_s); i++) {
		assert_near(probe_until_released(10), i ? 1.07 : 5.32, i ? 0.07 : 0.32);
		assert_int_equal(step.next_check_ns, rests_s[i] * NS_PER_S);
		assert_false(adoption_needs_period(&adoption, seen.wake_count + 1));
		assert_int_equal(check(10, 0), ADOPTION_RESTART);
		assert_int_equal(adoption.first_wake, seen.wake_count);
	}
	check(10, 20 * MS);
	assert_int_equal(adoption.rests, 0);
}

TEST(a_quiet_program_is_probed_until_it_gets_busy)
{
	start();
	for (unsigned i = 0; i < 100; i++)
		assert_int_equal(check(i < 31, 0), ADOPTION_KEEP);
	assert_int_equal(step.next_check_ns, GRACE_PERIOD_MAX_NS);
	check(1, 0);
	assert_int_equal(adoption.state, ADOPTION_RELEASED);

	start();
	seen.awake = true;
	assert_near(probe_until_released(0), 5.32, 0.32);
}

TEST(three_refinements_are_taken_and_then_jitter_is_not)
{
	start_reserved(100 * MS);
	for (unsigned i = 1; i <= 3; i++) {
		assert_int_equal(check(10, (100 + i) * MS), ADOPTION_REFINE);
		assert_int_equal(adoption.period_ns, (100 + i) * MS);
	}
	assert_int_equal(check(10, 105 * MS), ADOPTION_KEEP);
	assert_int_equal(adoption.period_ns, 103 * MS);
	assert_int_equal(check(10, 106 * MS), ADOPTION_REFINE);
}

TEST(a_shorter_period_is_believed_at_once_and_a_longer_one_is_doubted)
{
	start_reserved(100 * MS);
	assert_int_equal(check(10, 84 * MS), ADOPTION_RESTART);
	assert_int_equal(adoption.state, ADOPTION_RESERVED);
	assert_int_equal(adoption.period_ns, 84 * MS);

	start_reserved(100 * MS);
	assert_int_equal(check(10, 116 * MS), ADOPTION_KEEP);
	assert_int_equal(check(10, 116 * MS), ADOPTION_KEEP);
	assert_int_equal(check(10, 116 * MS), ADOPTION_RESTART);
	assert_int_equal(adoption.state, ADOPTION_PROBING);
	assert_int_equal(adoption.period_ns, ADOPTION_PROVISIONAL_PERIOD_NS);
}

TEST(a_confirmation_clears_the_doubts)
{
	start_reserved(100 * MS);
	for (unsigned i = 0; i < 5; i++) {
		check(10, 0);
		check(10, 0);
		check(10, 100 * MS);
		assert_int_equal(adoption.state, ADOPTION_RESERVED);
	}
}

TEST(old_wakes_do_not_confirm_a_program_that_has_stopped)
{
	start_reserved(100 * MS);
	for (unsigned i = 0; i < 3; i++)
		check(0, 100 * MS);
	assert_int_equal(adoption.state, ADOPTION_PROBING);
}

TEST(a_postponed_check_raises_no_doubt)
{
	start_reserved(100 * MS);
	for (unsigned i = 0; i < 5; i++)
		assert_int_equal(adoption_postpone(&adoption, 20).action, ADOPTION_KEEP);
	assert_int_equal(adoption.doubts, 0);
	assert_false(adoption_needs_period(&adoption, 20));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_period_is_rechecked_after_at_least_four_of_them),
		cmocka_unit_test(a_program_with_no_period_rests_ever_longer),
		cmocka_unit_test(a_quiet_program_is_probed_until_it_gets_busy),
		cmocka_unit_test(three_refinements_are_taken_and_then_jitter_is_not),
		cmocka_unit_test(a_shorter_period_is_believed_at_once_and_a_longer_one_is_doubted),
		cmocka_unit_test(a_confirmation_clears_the_doubts),
		cmocka_unit_test(old_wakes_do_not_confirm_a_program_that_has_stopped),
		cmocka_unit_test(a_postponed_check_raises_no_doubt),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
