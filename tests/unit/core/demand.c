// SPDX-License-Identifier: GPL-2.0-only
#include "core/demand.h"

#include "unit.h"

static void add_jobs(struct window *window, struct seed *seed, unsigned count, double mean_kcycles)
{
	while (count--)
		window_add(window, &(struct sample){ mean_kcycles * random_between(seed, 0.7, 1.3) }, 1);
}

static int by_value(const void *a, const void *b)
{
	return (*(const uint32_t *)a > *(const uint32_t *)b) - (*(const uint32_t *)a < *(const uint32_t *)b);
}

TEST(sorting_equals_qsort)
{
	struct seed seed = { { 10 } };
	uint32_t ours[WINDOW_JOBS], theirs[WINDOW_JOBS];

	for (unsigned count = 1; count <= WINDOW_JOBS; count++) {
		for (unsigned i = 0; i < count; i++)
			ours[i] = theirs[i] = random_between(&seed, 0, count & 1 ? 10 : UINT32_MAX);
		sort_ascending(ours, count);
		qsort(theirs, count, sizeof(*theirs), by_value);
		assert_memory_equal(ours, theirs, count * sizeof(*ours));
	}
}

TEST(a_quantile_is_the_least_value_that_covers_its_share)
{
	uint32_t values[100];

	for (unsigned i = 0; i < 100; i++)
		values[i] = i + 1;
	for (unsigned percent = 1; percent <= 100; percent++) {
		assert_int_equal(quantile(values, 100, percent / 100.0), percent);
		assert_int_equal(quantile(values, 100, (percent - 0.9) / 100), percent);
	}
	assert_int_equal(quantile(values, 100, 0), 1);
}

TEST(the_window_keeps_the_newest_jobs_in_order)
{
	struct sample batch[WINDOW_JOBS + 50];
	struct seed seed = { { 11 } };
	struct window window = { 0 };
	uint32_t added = 0;

	for (unsigned round = 0; round < 100; round++) {
		unsigned count = random_below(&seed, round < 10 ? 20 : WINDOW_JOBS + 50);

		for (unsigned i = 0; i < count; i++)
			batch[i] = (struct sample){ added++ };
		window_add(&window, batch, count);
		assert_int_equal(window.count, min_u64(added, WINDOW_JOBS));
		for (unsigned i = 0; i < window.count; i++)
			assert_int_equal(window.samples[i].kcycles, added - window.count + i);
	}
}

TEST(the_budget_covers_the_target_with_the_work_between_jobs)
{
	struct seed seed = { { 12 } };

	for (unsigned round = 0; round < 500; round++) {
		double target = random_between(&seed, 0.5, 1), sum_kcycles = 0;
		struct window window = { 0 };
		struct demand demand;
		unsigned covered = 0;

		add_jobs(&window, &seed, 1 + random_below(&seed, WINDOW_JOBS), 10000);
		for (unsigned i = 0; i < window.count; i++)
			window.samples[i].outside_kcycles = round & 1 ? 3000 : 0;
		demand = demand_of(&window, target);
		for (const struct sample *s = window.samples; s < window.samples + window.count; s++) {
			covered += s->kcycles + s->outside_kcycles <= demand.budget_kcycles;
			sum_kcycles += s->kcycles + s->outside_kcycles;
		}
		assert_true(covered >= target * window.count);
		assert_near(demand.mean_kcycles, sum_kcycles / window.count, 1e-6);
		for (unsigned i = 0; i < SHAPE_POINTS; i++)
			assert_in_range(demand.shape_kcycles[i], i ? demand.shape_kcycles[i - 1] : 7000,
					13000);
	}
}

TEST(a_freak_job_does_not_set_the_budget)
{
	struct seed seed = { { 13 } };
	struct window window = { 0 };

	add_jobs(&window, &seed, 200, 10000);
	window.samples[77] = (struct sample){ UINT32_MAX, UINT32_MAX };
	assert_in_range(demand_of(&window, 0.95).budget_kcycles, 12000, 15000);
	assert_true(demand_of(&window, 1).budget_kcycles >= UINT32_MAX);
}

TEST(a_doubling_or_a_halving_is_noticed_within_100_jobs)
{
	struct seed seed = { { 14 } };

	for (unsigned round = 0; round < 40; round++) {
		double new_kcycles = round & 1 ? 20000 : 5000;
		struct window window = { 0 };
		unsigned drifts = 0;

		add_jobs(&window, &seed, WINDOW_JOBS, 10000);
		for (unsigned jobs = 0; jobs < 100; jobs += 4) {
			add_jobs(&window, &seed, 4, new_kcycles);
			drifts += window_forget_drift(&window);
		}
		assert_true(drifts > 0);
		assert_near(demand_of(&window, 0.95).mean_kcycles, new_kcycles, 0.1 * new_kcycles);
	}
}

TEST(steady_demand_is_seldom_taken_for_drift)
{
	struct seed seed = { { 15 } };
	struct window window = { 0 };
	unsigned drifts = 0;

	for (unsigned checks = 0; checks < 1000; checks++) {
		add_jobs(&window, &seed, 16, 10000);
		drifts += window_forget_drift(&window);
	}
	assert_in_range(drifts, 0, 3);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(sorting_equals_qsort),
		cmocka_unit_test(a_quantile_is_the_least_value_that_covers_its_share),
		cmocka_unit_test(the_window_keeps_the_newest_jobs_in_order),
		cmocka_unit_test(the_budget_covers_the_target_with_the_work_between_jobs),
		cmocka_unit_test(a_freak_job_does_not_set_the_budget),
		cmocka_unit_test(a_doubling_or_a_halving_is_noticed_within_100_jobs),
		cmocka_unit_test(steady_demand_is_seldom_taken_for_drift),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
