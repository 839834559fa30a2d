// SPDX-License-Identifier: GPL-2.0-only
#include "core/backlog.h"

#include "unit.h"

static struct window window = { .count = WINDOW_JOBS };

/* Jobs of 1000 kcycles, but for `run` heavy ones in every `every`. */
static void fill(unsigned every, unsigned run, uint32_t heavy_kcycles)
{
	for (unsigned i = 0; i < WINDOW_JOBS; i++)
		window.samples[i] = (struct sample){ .kcycles = i % every < run ? heavy_kcycles : 1000 };
}

TEST(key_frames_are_spread_over_the_queue)
{
	fill(16, 1, 8000);
	assert_near(backlog_budget_kcycles(&window, 0.95, 4), 2000, 5);
	assert_near(backlog_budget_kcycles(&window, 0.95, 1), 8000, 10);
}

TEST(a_deep_queue_needs_little_more_than_the_mean)
{
	fill(16, 1, 9000);
	assert_in_range(backlog_budget_kcycles(&window, 0.95, 32), 1501, 1800);
}

/* 32 jobs of 3000 must be done in 31 + 4 periods. */
TEST(a_heavy_scene_outlasts_the_queue)
{
	fill(WINDOW_JOBS, 32, 3000);
	assert_near(backlog_budget_kcycles(&window, 1, 4), 32 * 3000 / 35.0, 5);
}

TEST(work_between_jobs_counts)
{
	fill(1, 0, 0);
	for (unsigned i = 0; i < WINDOW_JOBS; i++)
		window.samples[i].outside_kcycles = 1000;
	assert_true(backlog_budget_kcycles(&window, 0.95, 4) >= 2000);
}

TEST(a_deeper_queue_or_a_lower_target_never_needs_more)
{
	struct seed seed = { { 17 } };

	for (int round = 0; round < 100; round++) {
		double depth = random_between(&seed, 1, 16), kcycles;

		for (unsigned i = 0; i < WINDOW_JOBS; i++)
			window.samples[i] = (struct sample){ .kcycles = exp(random_between(&seed, 5, 11)) };
		kcycles = backlog_budget_kcycles(&window, 0.99, depth);
		assert_true(backlog_budget_kcycles(&window, 0.99, depth + 1) <= kcycles * 1.002);
		assert_true(backlog_budget_kcycles(&window, 0.8, depth) <= kcycles * 1.002);
	}
}

TEST(only_work_that_leaves_the_slowest_speed_idle_is_batched)
{
	const struct demand light = { .budget_kcycles = 4000, .jobs = 1 };

	assert_int_equal(backlog_batch(&light, 8, 10 * NS_PER_MS, 600000), 4);
	assert_int_equal(backlog_batch(&light, 8, 5 * NS_PER_MS, 600000), 1);
	assert_int_equal(backlog_batch(&light, 1, 10 * NS_PER_MS, 600000), 1);
	assert_int_equal(backlog_batch(&(struct demand){ 0 }, 8, 10 * NS_PER_MS, 600000), 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(key_frames_are_spread_over_the_queue),
		cmocka_unit_test(a_deep_queue_needs_little_more_than_the_mean),
		cmocka_unit_test(a_heavy_scene_outlasts_the_queue),
		cmocka_unit_test(work_between_jobs_counts),
		cmocka_unit_test(a_deeper_queue_or_a_lower_target_never_needs_more),
		cmocka_unit_test(only_work_that_leaves_the_slowest_speed_idle_is_batched),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
