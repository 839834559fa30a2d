// SPDX-License-Identifier: GPL-2.0-only
#include "grace/util.h"
#include "unit.h"

#define START_NS (1000 * NS_PER_S)

/* Works in slices of 4 ms at that part of the top speed, and rests until the period is over. */
static void run_period(struct util *u, uint64_t *now, uint64_t work_ns, uint64_t period_ns, double speed)
{
	uint64_t end_ns = *now + period_ns;

	for (uint64_t left_ns = work_ns, ns; left_ns; left_ns -= ns) {
		ns = min_u64(left_ns, 4 * NS_PER_MS * speed);
		util_work(u, ns, *now += ns / speed);
	}
	util_rest(u, *now = end_ns);
}

TEST(a_loop_peaks_where_a_true_exponential_does_at_any_speed)
{
	struct seed seed = { { 1 } };

	for (unsigned round = 0; round < 200; round++) {
		uint64_t period_ns = random_between(&seed, 8, 300) * NS_PER_MS, now = START_NS;
		uint64_t work_ns = fmin(period_ns * random_between(&seed, 0.02, 0.45), 40 * NS_PER_MS);
		double speed = random_between(&seed, 0.5, 1), tau_ns = UTIL_TAU_NS;
		struct util u = { now };

		for (unsigned i = 0; i < 100; i++)
			run_period(&u, &now, work_ns, period_ns, speed);
		assert_near((double)u.peak / UTIL_ONE,
			    expm1(-(work_ns / tau_ns)) / expm1(-(period_ns / tau_ns)), 0.015);
		assert_true(util_khz(util_expected(&u), 1000000) > 1000000 * work_ns / period_ns);
	}
}

TEST(a_burst_starts_where_the_last_ended_and_a_light_thread_forgets_it)
{
	struct util u = { START_NS };
	uint64_t now = START_NS;

	run_period(&u, &now, 30 * NS_PER_MS, 10 * NS_PER_S, 1);
	assert_int_equal(u.average, 0);
	assert_near((double)util_expected(&u) / UTIL_ONE, 0.46, 0.01);
	for (unsigned i = 0; i < 12; i++)
		run_period(&u, &now, 100 * NS_PER_US, NS_PER_S, 1);
	assert_true(util_expected(&u) < UTIL_ONE / 50);
}

TEST(work_without_a_rest_reaches_the_top_speed_and_never_passes_one)
{
	struct util u = { START_NS };

	for (unsigned i = 1; i <= 100; i++) {
		util_work(&u, i * i * 100 * NS_PER_US, START_NS + i * NS_PER_S);
		assert_true(u.average <= UTIL_ONE);
	}
	assert_true(util_khz(util_expected(&u), 1000000) > 1000000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_loop_peaks_where_a_true_exponential_does_at_any_speed),
		cmocka_unit_test(a_burst_starts_where_the_last_ended_and_a_light_thread_forgets_it),
		cmocka_unit_test(work_without_a_rest_reaches_the_top_speed_and_never_passes_one),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
