// SPDX-License-Identifier: GPL-2.0-only
#include "platform/governor.h"

#include <errno.h>
#include <stdio.h>

#include "drivers.h"
#include "fake_cpufreq.h"
#include "platform/sysfs.h"
#include "scratch.h"

static int take(enum governor_mode mode)
{
	return governor_take(".", mode, "journal", &problem);
}

static void restore(void)
{
	assert_int_equal(governor_restore(".", "journal", &problem), 0);
	assert_false(sysfs_exists(".", "journal"));
}

static bool governor_is(const char *policy, const char *governor)
{
	return sysfs_is(policy, "scaling_governor", governor);
}

TEST(auto_selects_schedutil_and_the_undo_log_alone_restores)
{
	put_values(POLICY0, ACPI_CPUFREQ "scaling_governor=ondemand");
	put_values(POLICY1, CPUFREQ_DT);
	assert_int_equal(take(GOVERNOR_KEEP), 0);
	assert_true(governor_is(POLICY0, "ondemand") && !sysfs_exists(".", "journal"));
	assert_int_equal(take(GOVERNOR_AUTO), 1);
	assert_true(governor_is(POLICY0, "schedutil"));
	restore();
	assert_true(governor_is(POLICY0, "ondemand") && governor_is(POLICY1, "schedutil"));
	restore();
}

TEST(another_daemon_is_not_fought)
{
	put_values(POLICY0, ACPI_CPUFREQ "scaling_governor=ondemand");
	put_values(POLICY1, ACPI_CPUFREQ);
	assert_int_equal(take(GOVERNOR_AUTO), 1);
	put_values(POLICY0, "scaling_governor=performance");
	put_values(POLICY1, "scaling_governor=performance");
	assert_int_equal(take(GOVERNOR_AUTO), 0);
	restore();
	assert_true(governor_is(POLICY0, "performance") && governor_is(POLICY1, "performance"));
}

TEST(a_policy_that_appears_is_taken)
{
	assert_int_equal(take(GOVERNOR_AUTO), 0);
	put_values(POLICY0, INTEL_PASSIVE "scaling_governor=performance");
	assert_int_equal(take(GOVERNOR_AUTO), 1);
	put_values(POLICY1, INTEL_PASSIVE "scaling_governor=ondemand");
	assert_int_equal(take(GOVERNOR_AUTO), 1);
	restore();
	assert_true(governor_is(POLICY0, "performance") && governor_is(POLICY1, "ondemand"));
}

#define P0 "cpufreq/policy0/"
#define FORGOTTEN                                                                            \
	"intel_pstate/no_turbo=0 intel_pstate/max_perf_pct=100 intel_pstate/min_perf_pct=9 " \
	"cpufreq/boost=1 " P0 "boost=1 " P0 "energy_performance_preference=balance_performance "
#define OWNERS                                                                               \
	"intel_pstate/no_turbo=1 intel_pstate/max_perf_pct=70 intel_pstate/min_perf_pct=30 " \
	"cpufreq/boost=0 " P0 "boost=0 " P0 "energy_performance_preference=power "

static void assert_values(const char *settings)
{
	char name[64], value[32], now[32];

	for (int length; sscanf(settings, " %63[^=]=%31s%n", name, value, &length) == 2; settings += length) {
		sysfs_read(CPU, name, now, sizeof(now));
		assert_string_equal(now, value);
	}
}

/* With every setting of both drivers changed by the owner, who has set no floor, and a thermal cap on. */
static void boot_laptop(const char *status)
{
	kernel_boot(INTEL_ACTIVE);
	kernel.active = FORGOTTEN P0 "scaling_available_governors=performance+powersave " P0
				     "scaling_governor=powersave";
	kernel.passive = FORGOTTEN P0 "scaling_available_governors=performance+schedutil " P0
				      "scaling_governor=performance";
	put_values(CPU, OWNERS);
	put_values(CPU, path_of("%s=active", status).text);
	kernel.user_khz[FREQ_CAP] = 3000000;
	kernel.thermal_khz = 1500000;
	kernel_apply();
}

static void assert_owners(void)
{
	assert_values(OWNERS);
	assert_int_equal(kernel.user_khz[FREQ_FLOOR], 0);
	assert_int_equal(kernel.user_khz[FREQ_CAP], 3000000);
}

static void assert_forced(const char *status)
{
	boot_laptop(status);
	assert_int_equal(take(GOVERNOR_AUTO), 0);
	assert_true(sysfs_is(CPU, status, "active"));

	assert_int_equal(take(GOVERNOR_FORCE), 2);
	assert_true(sysfs_is(CPU, status, "passive") && governor_is(POLICY0, "schedutil"));
	assert_owners();
	assert_int_equal(take(GOVERNOR_FORCE), 0);

	restore();
	assert_true(sysfs_is(CPU, status, "active") && governor_is(POLICY0, "powersave"));
	assert_owners();
}

TEST(force_makes_intel_pstate_passive)
{
	assert_forced("intel_pstate/status");
}

TEST(force_makes_amd_pstate_passive)
{
	assert_forced("amd_pstate/status");
}

TEST(a_crash_at_any_write_loses_no_setting)
{
	bool crashed = true;

	for (unsigned writes = 1; crashed; writes++) {
		boot_laptop("intel_pstate/status");
		kernel.writes_left = writes;
		take(GOVERNOR_FORCE);
		governor_restore(".", "journal", &problem);
		crashed = kernel.crashed;
		kernel.crashed = false;
		kernel.writes_left = 0;
		restore();
		assert_values("intel_pstate/status=active " P0 "scaling_governor=powersave");
		assert_owners();
		assert_true(crashed || writes > 20);
	}
}

TEST(what_the_owner_changes_meanwhile_outlasts_the_change_back)
{
	static const char changes[] =
		"intel_pstate/no_turbo=0 intel_pstate/max_perf_pct=50 " P0 "scaling_governor=performance " P0
		"energy_performance_preference=performance";

	boot_laptop("intel_pstate/status");
	assert_int_equal(take(GOVERNOR_FORCE), 2);
	put_values(CPU, changes);
	kernel.user_khz[FREQ_CAP] = 2000000;
	assert_int_equal(take(GOVERNOR_FORCE), 0);
	restore();
	assert_values(changes);
	assert_values("intel_pstate/status=active intel_pstate/min_perf_pct=30");
	assert_int_equal(kernel.user_khz[FREQ_CAP], 2000000);
}

TEST(a_mode_that_the_owner_chose_is_left_with_its_settings)
{
	boot_laptop("amd_pstate/status");
	assert_int_equal(take(GOVERNOR_FORCE), 2);
	put_values(CPU, "amd_pstate/status=guided");
	assert_int_equal(take(GOVERNOR_FORCE), 0);
	restore();
	assert_values("amd_pstate/status=guided " P0 "scaling_governor=schedutil");
}

TEST(an_offline_policys_settings_wait_for_it)
{
	boot_laptop("intel_pstate/status");
	assert_int_equal(take(GOVERNOR_FORCE), 2);
	kernel.offline = true;
	assert_int_equal(governor_restore(".", "journal", &problem), 0);
	kernel.offline = false;
	restore();
	assert_owners();
}

TEST(without_bpf_force_does_not_keep_a_thermal_cap)
{
	boot_laptop("intel_pstate/status");
	kernel.without_bpf = true;
	assert_int_equal(take(GOVERNOR_FORCE), 2);
	restore();
	assert_true(kernel.user_khz[FREQ_CAP] > kernel.thermal_khz);
}

TEST(a_governors_tunables_come_back_with_it)
{
	kernel_boot(ACPI_CPUFREQ "scaling_governor=ondemand ../ondemand/up_threshold=60");
	assert_int_equal(take(GOVERNOR_AUTO), 1);
	assert_false(sysfs_exists(CPU, "cpufreq/ondemand/up_threshold"));
	restore();
	assert_values("cpufreq/ondemand/up_threshold=60");
}

TEST(version_1_is_undone)
{
	boot_laptop("intel_pstate/status");
	put_values(CPU, "intel_pstate/status=passive " P0 "scaling_governor=schedutil");
	put_file("journal", "grace-journal 1\n"
			    "always " P0 "scaling_min_freq 800000 900000\n"
			    "with-mode " P0 "energy_performance_preference power power\n"
			    "with-mode " P0 "scaling_max_freq 2000000 2000000\n"
			    "mode intel_pstate/status active passive\n"
			    "if-ours " P0 "scaling_governor performance schedutil\n");
	restore();
	assert_values("intel_pstate/status=active " P0 "energy_performance_preference=power");
	assert_int_equal(kernel.user_khz[FREQ_FLOOR], 800000);
	assert_int_equal(kernel.user_khz[FREQ_CAP], 2000000);
}

TEST(guided_mode_comes_back_and_a_disabled_driver_is_left)
{
	kernel = (struct fake_cpufreq){ 0 };
	put_values(CPU, "amd_pstate/status=guided intel_pstate/status=off");
	assert_int_equal(take(GOVERNOR_FORCE), 1);
	assert_true(sysfs_is(CPU, "intel_pstate/status", "off"));
	restore();
	assert_true(sysfs_is(CPU, "amd_pstate/status", "guided"));
}

TEST(a_failure_leaves_nothing_changed)
{
	put_values(POLICY0, ACPI_CPUFREQ "scaling_governor=ondemand");
	assert_int_equal(governor_take(".", GOVERNOR_AUTO, "absent/journal", &problem), -ENOENT);
	assert_true(governor_is(POLICY0, "ondemand"));

	put_values(POLICY1, ACPI_CPUFREQ "scaling_governor=");
	assert_int_equal(take(GOVERNOR_AUTO), -ENODATA);
	assert_problem_says("policy1/scaling_governor");
	assert_true(governor_is(POLICY0, "ondemand") && !sysfs_exists(".", "journal"));
}

TEST(a_strange_undo_log_is_not_obeyed)
{
	put_file("journal", "grace-journal 3\n");
	assert_int_equal(governor_restore(".", "journal", &problem), -EBADMSG);
	assert_problem_says("journal:1: this journal is damaged, or another version's");
	put_file("journal", "grace-journal 1\nalways ../elsewhere a b\n");
	assert_int_equal(take(GOVERNOR_AUTO), -EBADMSG);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCRATCH_TEST(auto_selects_schedutil_and_the_undo_log_alone_restores),
		SCRATCH_TEST(another_daemon_is_not_fought),
		SCRATCH_TEST(a_policy_that_appears_is_taken),
		SCRATCH_TEST(force_makes_intel_pstate_passive),
		SCRATCH_TEST(force_makes_amd_pstate_passive),
		SCRATCH_TEST(a_crash_at_any_write_loses_no_setting),
		SCRATCH_TEST(what_the_owner_changes_meanwhile_outlasts_the_change_back),
		SCRATCH_TEST(a_mode_that_the_owner_chose_is_left_with_its_settings),
		SCRATCH_TEST(an_offline_policys_settings_wait_for_it),
		SCRATCH_TEST(without_bpf_force_does_not_keep_a_thermal_cap),
		SCRATCH_TEST(a_governors_tunables_come_back_with_it),
		SCRATCH_TEST(version_1_is_undone),
		SCRATCH_TEST(guided_mode_comes_back_and_a_disabled_driver_is_left),
		SCRATCH_TEST(a_failure_leaves_nothing_changed),
		SCRATCH_TEST(a_strange_undo_log_is_not_obeyed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
