// SPDX-License-Identifier: GPL-2.0-only
#include "core/limits.h"
#include "unit.h"

#define NOW (1000 * NS_PER_S)
#define TOP_KHZ 3000000

static struct held_limits decide(const struct limit_wish *wishes, unsigned count, uint32_t fair_cap_khz)
{
	struct limit_wish all = { 0 };

	for (unsigned i = 0; i < count; i++)
		limits_merge(&all, &wishes[i], NOW);
	return limits_decide(&all, NOW, fair_cap_khz);
}

TEST(a_job_alone_is_pinned_until_jobs_stop)
{
	struct limit_wish wish = { 900000, NOW };
	struct held_limits held = decide(&wish, 1, 0);

	assert_true(held.pinned && held.floor_khz == 900000 && held.cap_khz == 900000);
	wish.job_ns = NOW - LIMITS_KEPT_NS;
	held = decide(&wish, 1, 0);
	assert_true(!held.pinned && !held.floor_khz && !held.cap_khz);
	assert_int_equal(decide(&wish, 1, 1200000).cap_khz, 1200000);
}

TEST(no_job_is_slowed_and_ordinary_work_has_no_cap_but_the_batterys)
{
	struct seed seed = { { 13 } };

	for (int round = 0; round < 10000; round++) {
		unsigned count = 1 + random_below(&seed, 4),
			 battery_khz = random_below(&seed, 2) * random_between(&seed, 1, TOP_KHZ);
		struct limit_wish wishes[4];
		struct held_limits held;

		for (unsigned i = 0; i < count; i++)
			wishes[i] = (struct limit_wish){ random_between(&seed, 1, TOP_KHZ),
							 NOW - random_between(&seed, 0, 2 * LIMITS_KEPT_NS),
							 NOW - random_between(&seed, 0, 8 * UNCAPPED_NS) };
		held = decide(wishes, count, battery_khz);
		assert_true(!held.cap_khz || held.cap_khz >= held.floor_khz);
		for (unsigned i = 0; i < count; i++) {
			if (NOW < wishes[i].job_ns + LIMITS_KEPT_NS)
				assert_true(held.floor_khz >= wishes[i].floor_khz);
			if (NOW < wishes[i].fair_ns + UNCAPPED_NS)
				assert_true(battery_khz ? held.cap_khz >= battery_khz : !held.cap_khz);
		}
	}
}

static uint32_t run_at(struct sustained *s, uint32_t khz, uint64_t ns, uint64_t now)
{
	sustained_update(s, ns, cycles_in(ns, khz), TOP_KHZ, now);
	return s->khz;
}

TEST(a_shortfall_counts_once_it_has_lasted_and_until_it_ends)
{
	struct sustained s = { 0 };

	assert_int_equal(run_at(&s, 2900000, 150 * NS_PER_MS, NOW), 0);
	assert_int_equal(run_at(&s, 2000000, 150 * NS_PER_MS, NOW), 0);
	assert_int_equal(run_at(&s, 2000000, 60 * NS_PER_MS, NOW), 0);
	assert_int_equal(run_at(&s, 2000000, 60 * NS_PER_MS, NOW), 2000000);
	assert_int_equal(run_at(&s, 2050000, 150 * NS_PER_MS, NOW), 2000000);
	assert_int_equal(run_at(&s, 1500000, 150 * NS_PER_MS, NOW), 2000000);
	assert_int_equal(run_at(&s, 1500000, 150 * NS_PER_MS, NOW), 1500000);
	assert_int_equal(run_at(&s, 3300000, 150 * NS_PER_MS, NOW), 0);
}

TEST(an_old_shortfall_is_forgotten)
{
	struct sustained s = { 0 };

	run_at(&s, 2000000, 150 * NS_PER_MS, NOW);
	run_at(&s, 2000000, 150 * NS_PER_MS, NOW);
	assert_int_equal(run_at(&s, 0, 0, NOW + 10 * NS_PER_S), 2000000);
	assert_int_equal(run_at(&s, 0, 0, NOW + 60 * NS_PER_S), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_job_alone_is_pinned_until_jobs_stop),
		cmocka_unit_test(no_job_is_slowed_and_ordinary_work_has_no_cap_but_the_batterys),
		cmocka_unit_test(a_shortfall_counts_once_it_has_lasted_and_until_it_ends),
		cmocka_unit_test(an_old_shortfall_is_forgotten),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
