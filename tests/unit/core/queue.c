// SPDX-License-Identifier: GPL-2.0-only
#include "grace/queue.h"

#include "unit.h"

#define TOP_KHZ 3000000
#define PERIOD_US 40000
#define PERIOD_KCYCLES 120000 /* at the top speed */
#define PERIOD_NS (PERIOD_US * NS_PER_US)

static const struct freq_table freqs = { 5, { 600000, 1000000, 1500000, 2200000, TOP_KHZ } };

static struct backlog marked(unsigned depth, double lag_periods)
{
	return (struct backlog){ depth, PERIOD_US, TOP_KHZ, fmax(depth - lag_periods, 0) * PERIOD_US,
				 .is_marked = true };
}

/* Runs one job from that lag, as the scheduler would, and returns the lag at its end. */
static double run_job(const struct queue_model *model, unsigned depth, double lag_periods, double kcycles)
{
	for (double done = 0; done < kcycles;) {
		struct backlog b = marked(depth, lag_periods);
		double khz, us;

		b.done_kcycles = done;
		khz = queue_round_khz(&freqs, queue_khz(model, &b));
		assert_true(b.for_us > 0);
		us = fmin(b.for_us, (kcycles - done) * 1e6 / khz + 1);
		done += us * khz / 1e6;
		lag_periods += us / PERIOD_US;
	}
	return lag_periods;
}

TEST(even_work_settles_at_its_mean_speed)
{
	struct queue_model model;
	double lag_periods = 0, busy_periods = 0;

	queue_start(&model, 0, PERIOD_NS, TOP_KHZ);
	for (int job = 0; job < 500; job++) {
		double end = run_job(&model, 8, lag_periods, 0.6 * PERIOD_KCYCLES);

		assert_true(end < 8);
		busy_periods += end - lag_periods;
		lag_periods = fmax(end - 1, 0);
		queue_learn(&model, 0.6 * PERIOD_KCYCLES, 8 * PERIOD_KCYCLES);
	}
	assert_near(model.mean_kcycles, 0.6 * PERIOD_KCYCLES, 50);
	assert_near(busy_periods, 500, 8);
}

TEST(a_job_as_long_as_the_worst_so_far_is_on_time)
{
	struct seed seed = { { 15 } };

	for (int round = 0; round < 2000; round++) {
		unsigned depth = 3 + random_below(&seed, 30);
		double worst = random_between(&seed, 0.1, depth - 1.6);
		struct queue_model model = { random_between(&seed, 0.01, fmin(worst, 0.9)) * PERIOD_KCYCLES,
					     worst * PERIOD_KCYCLES, QUEUE_MEAN_JOBS };
		double lag_periods = random_between(&seed, 0, depth - worst - 0.01);

		assert_true(run_job(&model, depth, lag_periods, worst * PERIOD_KCYCLES) <= depth);
	}
}

TEST(the_speed_rises_with_the_lag_and_ends_at_the_top)
{
	struct seed seed = { { 16 } };

	for (int round = 0; round < 500; round++) {
		struct queue_model model = { random_below(&seed, PERIOD_KCYCLES), nrand48(seed.state), 1 };
		unsigned depth = 1 + random_below(&seed, GRACE_QUEUE_MAX);
		bool is_marked = round % 2;
		uint64_t last_khz = 0;

		for (int step = 0; step <= 20; step++) {
			struct backlog b = marked(depth, depth * step / 20.0);
			uint64_t khz;

			b.is_marked = is_marked;
			khz = queue_khz(&model, &b);
			assert_true(khz >= last_khz);
			last_khz = khz;
		}
		assert_int_equal(last_khz, QUEUE_TOP_KHZ);
	}
}

TEST(a_job_that_no_speed_could_save_slows_nothing_and_hurries_little)
{
	struct queue_model model = { 30000, 60000, QUEUE_MEAN_JOBS };

	queue_learn(&model, UINT32_MAX, 8 * PERIOD_KCYCLES);
	assert_in_range(model.worst_kcycles, 59000, 60000);
	assert_in_range(model.mean_kcycles, 30001, 33000);
}

TEST(misses_make_it_keep_more_time)
{
	const struct queue_model model = { 30000, 2 * PERIOD_KCYCLES, QUEUE_MEAN_JOBS };
	struct backlog bold = marked(2, 0), careful = bold;

	careful.is_careful = true;
	assert_int_equal(queue_reserve_us(&model, &careful) - queue_reserve_us(&model, &bold), PERIOD_US);
}

static unsigned find_after(struct queue_finder *finder, int jobs, double lead_periods)
{
	unsigned depth = 0;

	while (jobs--)
		depth = queue_find(finder, lead_periods * PERIOD_NS, PERIOD_NS);
	return depth;
}

TEST(deadlines_show_the_depth_once_several_agree)
{
	struct queue_finder finder = { 0 };

	assert_int_equal(find_after(&finder, 3, 7.9), 0);
	assert_int_equal(find_after(&finder, 1, 8.1), 8);
	assert_int_equal(find_after(&finder, 1, 20), 0);
	assert_int_equal(find_after(&finder, 4, 1.5), 1);
	assert_int_equal(find_after(&finder, 4, 0), 1);
	assert_int_equal(find_after(&finder, 4, GRACE_QUEUE_MAX + 1), 1);
	assert_int_equal(queue_find(&finder, UINT64_MAX, PERIOD_NS), 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(even_work_settles_at_its_mean_speed),
		cmocka_unit_test(a_job_as_long_as_the_worst_so_far_is_on_time),
		cmocka_unit_test(the_speed_rises_with_the_lag_and_ends_at_the_top),
		cmocka_unit_test(a_job_that_no_speed_could_save_slows_nothing_and_hurries_little),
		cmocka_unit_test(misses_make_it_keep_more_time),
		cmocka_unit_test(deadlines_show_the_depth_once_several_agree),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
