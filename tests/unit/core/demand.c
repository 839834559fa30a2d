// SPDX-License-Identifier: GPL-2.0-only
#include "core/demand.h"

#include "unit.h"

static void add_jobs(struct window *window, struct seed *seed, unsigned count, double mean_kcycles)
{
	while (count--) {
		uint32_t kcycles = mean_kcycles * random_between(seed, 0.7, 1.3);

		window_add(window, &(struct sample){ kcycles, .path_kcycles = kcycles }, 1);
	}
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
		demand = demand_of(&window, target, false);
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
	window.samples[77] = (struct sample){ UINT32_MAX, UINT32_MAX, UINT32_MAX };
	assert_in_range(demand_of(&window, 0.95, false).budget_kcycles, 12000, 15000);
	assert_true(demand_of(&window, 1, false).budget_kcycles >= UINT32_MAX);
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
		assert_near(demand_of(&window, 0.95, false).mean_kcycles, new_kcycles, 0.1 * new_kcycles);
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

TEST(a_reservation_that_is_behind_gets_a_larger_budget)
{
	struct seed seed = { { 32 } };
	struct window window = { 0 };

	add_jobs(&window, &seed, WINDOW_JOBS, 10000);
	assert_true(demand_of(&window, 0.9, true).budget_kcycles >
		    demand_of(&window, 0.9, false).budget_kcycles);
}

static void add_threaded_jobs(struct window *window, unsigned count, uint32_t kcycles, double path_share,
			      double parallelism, unsigned peak_threads)
{
	struct sample sample = { kcycles, .path_kcycles = kcycles * path_share,
				 .parallelism_q4 = parallelism * Q4, .peak_threads = peak_threads };

	while (count--)
		window_add(window, &sample, 1);
}

static struct demand demand_of_threads(double path_share, double parallelism, unsigned peak_threads)
{
	struct window window = { 0 };

	add_threaded_jobs(&window, 50, 720720, path_share, parallelism, peak_threads);
	return demand_of(&window, 0.95, false);
}

TEST(one_thread_needs_one_cpu_even_with_a_chatty_helper)
{
	struct demand demand = demand_of_threads(1, 1, 1);

	assert_true(demand.width == 1 && demand.parallelism == 1 && demand.path_share == 1);
	assert_int_equal(demand_of_threads(0.95, 1.125, 2).width, 1);
	assert_int_equal(demand_of_threads(0.9, 1.25, 2).width, 2);
}

TEST(slices_need_a_cpu_each_whether_seen_on_one_or_on_many)
{
	for (unsigned slices = 1; slices <= 15; slices++) {
		struct demand on_many = demand_of_threads(1.0 / slices, slices, slices);

		assert_int_equal(on_many.width, slices);
		assert_near(on_many.parallelism, slices, 1e-9);
		assert_near(on_many.path_share, 1.0 / slices, 1e-5);

		/* They end one after another, and the scheduler rounds their mean down. */
		assert_int_equal(demand_of_threads(1, (slices + 1) / 2.0, slices).width, slices);
		assert_int_equal(demand_of_threads(1, (slices + 1) / 2.0 - 0.01, slices).width, slices);
	}
}

TEST(threads_that_seldom_run_together_do_not_widen_it)
{
	struct window window = { 0 };

	assert_int_equal(demand_of_threads(0.7, 1.5, 12).width, 2);
	add_threaded_jobs(&window, 95, 10000, 0.25, 4, 4);
	add_threaded_jobs(&window, 5, 10000, 0.25, 4, 12);
	assert_int_equal(demand_of(&window, 0.95, false).width, 4);
}

TEST(parallelism_is_a_mean_over_the_work)
{
	struct window window = { 0 };
	struct demand demand;

	add_threaded_jobs(&window, 90, 1000, 1, 1, 1);
	add_threaded_jobs(&window, 10, 27000, 0.25, 4, 4);
	demand = demand_of(&window, 0.95, false);
	assert_near(demand.parallelism, 0.25 * 1 + 0.75 * 4, 1e-9);
	assert_near(demand.path_share, 0.25 * 1 + 0.75 * 0.25, 1e-9);
}

TEST(the_same_work_on_more_cpus_is_a_drift)
{
	struct window window = { 0 };

	add_threaded_jobs(&window, 100, 10000, 1, 2.5, 4);
	add_threaded_jobs(&window, 8, 10000, 0.25, 4, 4);
	assert_true(window_forget_drift(&window));
	assert_near(demand_of(&window, 0.95, false).path_share, 0.25, 1e-9);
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
		cmocka_unit_test(a_reservation_that_is_behind_gets_a_larger_budget),
		cmocka_unit_test(one_thread_needs_one_cpu_even_with_a_chatty_helper),
		cmocka_unit_test(slices_need_a_cpu_each_whether_seen_on_one_or_on_many),
		cmocka_unit_test(threads_that_seldom_run_together_do_not_widen_it),
		cmocka_unit_test(parallelism_is_a_mean_over_the_work),
		cmocka_unit_test(the_same_work_on_more_cpus_is_a_drift),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
