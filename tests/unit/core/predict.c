// SPDX-License-Identifier: GPL-2.0-only
#include "grace/predict.h"

#include "unit.h"

static uint32_t any_magnitude(struct seed *seed)
{
	return fmin(exp2(random_between(seed, 0, 32.5)), UINT32_MAX);
}

TEST(the_highest_bit)
{
	for (unsigned bit = 0; bit < 64; bit++) {
		assert_int_equal(highest_bit(1ULL << bit), bit);
		assert_int_equal(highest_bit(UINT64_MAX >> bit), 63 - bit);
	}
}

TEST(nothing_is_predicted_without_a_size_or_a_past)
{
	struct size_model model = { 0 };

	size_learn(&model, 0, 5000);
	assert_int_equal(size_predict(&model, 1), 0);
	size_learn(&model, 1000, 5000);
	assert_int_equal(size_predict(&model, 0), 0);
	assert_int_equal(size_predict(&model, 1000), 5000);
}

TEST(a_linear_cost_is_learned)
{
	struct seed seed = { { 21 } };
	struct size_model model = { 0 };

	for (unsigned job = 0; job < 2000; job++) {
		uint32_t size = exp2(random_between(&seed, 8, 17)), kcycles = 2000 + size / 4;

		if (job >= 200 && size > 400 && size < 90000)
			assert_near(size_predict(&model, size), kcycles, 0.01 * kcycles);
		size_learn(&model, size, kcycles);
	}
}

TEST(a_freak_job_moves_the_prediction_little)
{
	struct size_model model = { 0 };

	for (unsigned job = 0; job < 10; job++)
		size_learn(&model, 1000, 5000);
	size_learn(&model, 1000, 5000000);
	assert_in_range(size_predict(&model, 1000), 5000, 7500);
}

/* A client chooses its sizes, so none may overflow the arithmetic. */
TEST(any_size_gives_a_prediction_near_the_costs_seen)
{
	struct seed seed = { { 22 } };

	for (unsigned round = 0; round < 2000; round++) {
		uint64_t least_kcycles = UINT32_MAX, most_kcycles = 0;
		struct size_model model = { 0 };

		for (unsigned job = 0; job < 20; job++) {
			uint32_t kcycles = round & 1 ? any_magnitude(&seed) : UINT32_MAX - job;

			least_kcycles = min_u64(least_kcycles, kcycles);
			most_kcycles = max_u64(most_kcycles, kcycles);
			size_learn(&model, any_magnitude(&seed), kcycles);
			assert_in_range(size_predict(&model, any_magnitude(&seed)), least_kcycles / 2,
					8 * most_kcycles);
		}
	}
	assert_int_equal(pattern_predict(&(struct pattern){ .cost_q10 = { UINT16_MAX } },
					 &(struct rhythm){ UINT32_MAX }),
			 UINT32_MAX);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_highest_bit),
		cmocka_unit_test(nothing_is_predicted_without_a_size_or_a_past),
		cmocka_unit_test(a_linear_cost_is_learned),
		cmocka_unit_test(a_freak_job_moves_the_prediction_little),
		cmocka_unit_test(any_size_gives_a_prediction_near_the_costs_seen),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
