// SPDX-License-Identifier: GPL-2.0-only
#include "platform/freq_hold.h"

#include <errno.h>
#include <stdio.h>

#include "drivers.h"
#include "fake_cpufreq.h"
#include "grace/math.h"
#include "platform/governor.h"
#include "platform/sysfs.h"
#include "scratch.h"

#define STEP_KHZ 100000

static struct freq_hold hold;

static void open_hold(void)
{
	kernel_apply();
	assert_int_equal(freq_hold_open(&hold, ".", "policy0", "journal"), 0);
}

static void set(uint32_t floor_khz, uint32_t cap_khz)
{
	assert_int_equal(freq_hold_set(&hold, floor_khz, cap_khz, &problem), 0);
}

static void crash_and_restore(void)
{
	freq_hold_close(&hold);
	assert_int_equal(governor_restore(".", "journal", &problem), 0);
}

static uint32_t in_effect_khz(enum freq_limit limit)
{
	return sysfs_number(POLICY0, freq_limit_files[limit]);
}

/* As intel_pstate rounds them. */
static void assert_between(uint32_t floor_khz, uint32_t cap_khz)
{
	assert_int_equal(in_effect_khz(FREQ_FLOOR) / STEP_KHZ, floor_khz / STEP_KHZ);
	assert_int_equal(in_effect_khz(FREQ_CAP) / STEP_KHZ, cap_khz / STEP_KHZ);
}

static uint32_t random_khz(struct seed *seed, uint32_t none)
{
	return random_below(seed, 3) ? LOWEST_KHZ + STEP_KHZ * random_below(seed, 44) : none;
}

static uint32_t within(uint32_t khz, uint32_t low_khz, uint32_t high_khz)
{
	return min_u64(max_u64(khz, low_khz), high_khz);
}

static void assert_obeyed(const uint32_t *owner_khz)
{
	uint32_t high_khz = min_u64(min_u64(owner_khz[FREQ_CAP], kernel.thermal_khz), HIGHEST_KHZ);
	uint32_t low_khz = within(owner_khz[FREQ_FLOOR], LOWEST_KHZ, high_khz), min_khz, max_khz;
	uint32_t cap_khz = within(hold.wanted_khz[FREQ_CAP] ?: high_khz, low_khz, high_khz);

	freq_hold_limits(&hold, &min_khz, &max_khz);
	assert_int_equal(min_khz, low_khz);
	assert_int_equal(max_khz, high_khz);
	assert_between(within(hold.wanted_khz[FREQ_FLOOR], low_khz, cap_khz), cap_khz);
}

static void assert_owners(const uint32_t *owner_khz)
{
	assert_int_equal(kernel.user_khz[FREQ_FLOOR], owner_khz[FREQ_FLOOR]);
	assert_int_equal(kernel.user_khz[FREQ_CAP], owner_khz[FREQ_CAP]);
}

TEST(whatever_happens_the_owners_last_requests_are_obeyed_and_restored)
{
	struct seed seed = { { 1 } };

	for (int round = 0; round < 100; round++) {
		uint32_t owner_khz[] = { FREQ_UNSET(FREQ_FLOOR), FREQ_UNSET(FREQ_CAP) };

		kernel_boot(INTEL_ACTIVE);
		open_hold();
		for (unsigned steps = random_below(&seed, 30); steps--; kernel_apply()) {
			enum freq_limit limit = random_below(&seed, FREQ_LIMITS);

			switch (random_below(&seed, 7)) {
			case 0:
				kernel.user_khz[limit] = owner_khz[limit] =
					random_khz(&seed, FREQ_UNSET(limit));
				break;
			case 1:
				kernel.thermal_khz = random_khz(&seed, FREQ_UNSET(FREQ_CAP));
				break;
			case 2:
				assert_int_equal(governor_lift_limits(".", "journal", &problem), 0);
				assert_owners(owner_khz);
				break;
			case 3:
				assert_int_equal(freq_hold_renew(&hold, &problem), 0);
				assert_obeyed(owner_khz);
				break;
			case 4: /* a new run, which finds the last one's limits */
				freq_hold_close(&hold);
				open_hold();
				break;
			default:
				set(random_khz(&seed, 0), random_khz(&seed, 0));
				assert_obeyed(owner_khz);
			}
		}
		crash_and_restore();
		assert_owners(owner_khz);
		assert_false(sysfs_exists(".", "journal"));
	}
}

TEST(without_bpf_a_thermal_cap_is_still_never_written_back)
{
	struct seed seed = { { 2 } };

	for (int round = 0; round < 100; round++) {
		uint32_t owner_khz[] = { round % 2 ? 600000 : 0, round % 3 ? 3000000 : FREQ_UNSET(FREQ_CAP) };

		kernel_boot(INTEL_ACTIVE);
		kernel.without_bpf = true;
		kernel.user_khz[FREQ_FLOOR] = owner_khz[FREQ_FLOOR];
		kernel.user_khz[FREQ_CAP] = owner_khz[FREQ_CAP];
		if (round % 6 == 0)
			kernel.thermal_khz = 1250000;
		open_hold();
		for (int step = 0; step < 12; step++) {
			uint32_t cap_khz = random_khz(&seed, 0);

			set(min_u64(random_khz(&seed, 0), cap_khz), cap_khz);
			if (!random_below(&seed, 3))
				kernel.thermal_khz = 750000 + STEP_KHZ * random_below(&seed, 60);
			kernel_apply();
		}
		crash_and_restore();
		assert_owners(owner_khz);
	}
}

TEST(a_change_costs_one_write_and_no_log)
{
	kernel_boot(INTEL_ACTIVE);
	open_hold();
	set(1000000, 2000000);
	assert_int_equal(rename("journal", "aside"), 0);
	kernel.limit_writes = 0;
	set(1000000, 2000000);
	set(1000000, 0);
	set(1000000, 3000000);
	assert_int_equal(kernel.limit_writes, 2);
	assert_false(sysfs_exists(".", "journal"));
	freq_hold_close(&hold);
}

TEST(no_limit_is_set_that_cannot_be_logged)
{
	kernel_boot(INTEL_ACTIVE);
	assert_int_equal(freq_hold_open(&hold, ".", "policy0", "absent/journal"), 0);
	assert_int_equal(freq_hold_set(&hold, 0, 1000000, &problem), -ENOENT);
	assert_int_equal(kernel.limit_writes, 0);
	freq_hold_close(&hold);
}

TEST(intel_pstates_percentages_are_not_overridden)
{
	kernel_boot(INTEL_ACTIVE "cpuinfo_max_freq=4000000");
	put_values(CPU "/intel_pstate", "no_turbo=0 min_perf_pct=25 max_perf_pct=50 turbo_pct=50");
	open_hold();
	for (int no_turbo = 0; no_turbo < 2; no_turbo++) {
		set(3000000, 3000000);
		assert_between(2000000, 3000000);
		set(0, 500000);
		assert_between(LOWEST_KHZ, 1000000);
		put_values(CPU, "intel_pstate/no_turbo=1 cpufreq/policy0/cpuinfo_max_freq=2200000");
		assert_int_equal(freq_hold_renew(&hold, &problem), 0);
	}
	freq_hold_close(&hold);
}

TEST(the_mark_stays_within_amd_pstates_level_which_rounds_up)
{
	kernel_boot(AMD_ACTIVE);
	open_hold();
	set(1000000, 2018019);
	assert_in_range(in_effect_khz(FREQ_FLOOR), 999000, 1000000);
	assert_in_range(in_effect_khz(FREQ_CAP), 2017019, 2018019);
	freq_hold_close(&hold);
}

TEST(an_offline_policy_gets_its_limits_back_when_it_returns)
{
	kernel_boot(INTEL_ACTIVE);
	kernel.user_khz[FREQ_CAP] = 3000000;
	open_hold();
	set(0, 1000000);
	kernel.offline = true;
	assert_int_equal(freq_hold_set(&hold, 0, 0, &problem), -EBUSY);
	assert_true(freq_hold_is_active(&hold));
	crash_and_restore();
	kernel.offline = false;
	assert_int_equal(governor_restore(".", "journal", &problem), 0);
	assert_int_equal(kernel.user_khz[FREQ_CAP], 3000000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCRATCH_TEST(whatever_happens_the_owners_last_requests_are_obeyed_and_restored),
		SCRATCH_TEST(without_bpf_a_thermal_cap_is_still_never_written_back),
		SCRATCH_TEST(a_change_costs_one_write_and_no_log),
		SCRATCH_TEST(no_limit_is_set_that_cannot_be_logged),
		SCRATCH_TEST(intel_pstates_percentages_are_not_overridden),
		SCRATCH_TEST(the_mark_stays_within_amd_pstates_level_which_rounds_up),
		SCRATCH_TEST(an_offline_policy_gets_its_limits_back_when_it_returns),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
