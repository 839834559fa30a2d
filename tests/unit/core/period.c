// SPDX-License-Identifier: GPL-2.0-only
#include "core/period.h"

#include "grace/math.h"
#include "unit.h"

#define ROUNDS 200

static struct wake wakes[WAKES_KEPT];
static unsigned wake_count;

static void wake(double time_ms, uint32_t tid, double kcycles)
{
	if (wake_count < WAKES_KEPT)
		wakes[wake_count++] = (struct wake){ NS_PER_S + time_ms * NS_PER_MS, tid, kcycles };
}

static double found_ms(void)
{
	unsigned count = wake_count;

	wake_count = 0;
	return (double)period_find_ns(wakes, count) / NS_PER_MS;
}

TEST(a_jittery_timer_with_uneven_jobs)
{
	struct seed seed = { { 25 } };

	for (unsigned round = 0; round < ROUNDS; round++) {
		double period_ms = 3 * pow(3000, (double)round / ROUNDS);

		wake(0, 1, 4e6); /* start-up */
		for (unsigned job = 0; job < 40; job++)
			wake(3000 + (job + random_between(&seed, 0, 0.04)) * period_ms, 1,
			     random_between(&seed, 2000, 6000) * (job % 12 ? 1 : 4));
		assert_near(found_ms(), period_ms, 0.01 * period_ms);
	}
}

TEST(light_wakes_in_between_do_not_hide_the_period)
{
	struct seed seed = { { 26 } };

	for (unsigned round = 0; round < ROUNDS; round++) {
		for (unsigned job = 0; wake_count < WAKES_KEPT; job++) {
			wake(40 * job, 1, random_between(&seed, 4000, 9000));
			wake(40 * job + 5, 2, 50); /* a sound thread, at twice the rate */
			wake(40 * job + random_between(&seed, 6, 24), 1, 20);
			wake(40 * job + 25, 2, 50);
		}
		assert_near(found_ms(), 40, 0.4);
	}
}

TEST(a_pipeline_has_the_period_of_its_frames)
{
	struct seed seed = { { 27 } };

	for (unsigned round = 0; round < ROUNDS; round++) {
		for (unsigned job = 0; wake_count < WAKES_KEPT; job++)
			for (unsigned stage = 0; stage < 3; stage++)
				wake(33 * job + 11 * stage + random_between(&seed, 0, 1), stage + 1,
				     random_between(&seed, 3000, 5000));
		assert_near(found_ms(), 33, 0.33);
	}
}

TEST(a_pool_may_give_each_frame_to_another_thread)
{
	struct seed seed = { { 31 } };

	for (unsigned round = 0; round < ROUNDS; round++) {
		for (unsigned job = 0; wake_count < WAKES_KEPT; job++) {
			wake(40 * job + random_between(&seed, 0, 1), 10 + job % (4 + round % 13),
			     random_between(&seed, 2e5, 4e5));
			for (unsigned message = 1; message < 8; message++)
				wake(40 * job + 2 * message, 1 + message % 2, 50);
		}
		assert_near(found_ms(), 40, 0.4);
	}
}

TEST(a_thread_may_work_three_times_a_period)
{
	struct seed seed = { { 30 } };

	for (unsigned round = 0; round < ROUNDS; round++) {
		for (unsigned job = 0; wake_count < WAKES_KEPT; job++) {
			wake(40 * job, 1, random_between(&seed, 4000, 9000));
			wake(40 * job + 7, 1, random_between(&seed, 2000, 4000));
			wake(40 * job + 16, 1, random_between(&seed, 2000, 4000));
		}
		assert_near(found_ms(), 40, 0.4);
	}
}

TEST(random_wakes_have_no_period)
{
	struct seed seed = { { 28 } };
	unsigned fooled = 0;

	for (unsigned round = 0; round < ROUNDS; round++) {
		double time_ms = 0;

		while (wake_count < WAKES_KEPT) {
			time_ms -= 20 * log(random_between(&seed, 1e-9, 1));
			wake(time_ms, 1, random_between(&seed, 1000, 5000));
		}
		fooled += found_ms() > 0;
	}
	assert_in_range(fooled, 0, ROUNDS / 100);
}

TEST(too_few_wakes_or_too_slow_ones_have_none)
{
	for (unsigned count = 0; count < 6; count++) {
		for (unsigned job = 0; job < count; job++)
			wake(40 * job, 1, 5000);
		assert_near(found_ms(), 0, 0);
	}
	for (unsigned job = 0; job < 40; job++)
		wake(11000 * job, 1, 5000);
	assert_near(found_ms(), 0, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_jittery_timer_with_uneven_jobs),
		cmocka_unit_test(light_wakes_in_between_do_not_hide_the_period),
		cmocka_unit_test(a_pipeline_has_the_period_of_its_frames),
		cmocka_unit_test(a_pool_may_give_each_frame_to_another_thread),
		cmocka_unit_test(a_thread_may_work_three_times_a_period),
		cmocka_unit_test(random_wakes_have_no_period),
		cmocka_unit_test(too_few_wakes_or_too_slow_ones_have_none),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
