// SPDX-License-Identifier: GPL-2.0-only
#include "platform/governor.h"

#include <errno.h>

#include "drivers.h"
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

/* The kernel's part, registering the driver anew with default settings, is played by put_values. */
static void assert_forced(const char *folder, const char *active, const char *passive)
{
	put_values(folder, "status=active");
	put_values(POLICY0, active);
	put_values(POLICY0, "scaling_max_freq=3000000");
	assert_int_equal(take(GOVERNOR_AUTO), 0);
	assert_true(sysfs_is(folder, "status", "active"));

	assert_int_equal(take(GOVERNOR_FORCE), 1);
	assert_true(sysfs_is(folder, "status", "passive"));
	put_values(POLICY0, passive);
	put_values(POLICY0, "scaling_governor=ondemand energy_performance_preference=balance_performance");
	assert_int_equal(take(GOVERNOR_FORCE), 1);
	assert_true(governor_is(POLICY0, "schedutil"));

	restore();
	assert_true(sysfs_is(folder, "status", "active") && governor_is(POLICY0, "powersave"));
	assert_true(sysfs_is(POLICY0, "energy_performance_preference", "power"));
	assert_true(sysfs_is(POLICY0, "scaling_max_freq", "3000000"));
}

TEST(force_makes_intel_pstate_passive)
{
	assert_forced(CPU "/intel_pstate", INTEL_ACTIVE, INTEL_PASSIVE);
}

TEST(force_makes_amd_pstate_passive)
{
	assert_forced(CPU "/amd_pstate", AMD_ACTIVE, AMD_PASSIVE);
}

TEST(guided_mode_comes_back_and_a_disabled_driver_is_left)
{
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
	put_file("journal", "grace-journal 2\n");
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
		SCRATCH_TEST(guided_mode_comes_back_and_a_disabled_driver_is_left),
		SCRATCH_TEST(a_failure_leaves_nothing_changed),
		SCRATCH_TEST(a_strange_undo_log_is_not_obeyed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
