// SPDX-License-Identifier: GPL-2.0-only
#include "platform/kernel.h"

#include <errno.h>

#include "scratch.h"

TEST(each_missing_piece_is_named)
{
	assert_int_equal(kernel_check_support("sys", "proc", &problem), -EOPNOTSUPP);
	assert_problem_says("CONFIG_SCHED_CLASS_EXT");
	put_values("sys/kernel", "sched_ext/state=disabled");
	assert_int_equal(kernel_check_support("sys", "proc", &problem), -EOPNOTSUPP);
	assert_problem_says("CONFIG_DEBUG_INFO_BTF");
	put_values("sys/kernel", "btf/vmlinux=types");
	assert_int_equal(kernel_check_support("sys", "proc", &problem), 0);
	put_values("proc/sys/net/core", "bpf_jit_enable=0");
	assert_int_equal(kernel_check_support("sys", "proc", &problem), -EOPNOTSUPP);
	assert_problem_says("sysctl net.core.bpf_jit_enable=1");
}

TEST(only_cpus_outside_the_domains_are_refused)
{
	put_values("sys/kernel", "sched_ext/state=disabled btf/vmlinux=types");
	put_file("proc/cmdline", "isolcpus=nohz,managed_irq,1\n");
	put_file("sys/devices/system/cpu/isolated", "\n");
	assert_int_equal(kernel_check_support("sys", "proc", &problem), 0);
	put_file("sys/devices/system/cpu/isolated", "1,4-7\n");
	assert_int_equal(kernel_check_support("sys", "proc", &problem), -EOPNOTSUPP);
	assert_problem_says("isolcpus= isolates CPUs (1,4-7): take it off");
}

/* Leaves the last one in `problem`. */
static unsigned count_warnings(void)
{
	unsigned count = 0, next = 0;

	for (const char *text; (text = kernel_next_warning("sys", "proc", &next)); count++)
		problem_set(&problem, 0, "%s", text);
	return count;
}

TEST(only_the_strictest_lockdown_is_warned_of)
{
	assert_int_equal(count_warnings(), 0);
	put_file("sys/kernel/security/lockdown", "none [integrity] confidentiality\n");
	assert_int_equal(count_warnings(), 0);
	put_file("sys/kernel/security/lockdown", "none integrity [confidentiality]\n");
	assert_int_equal(count_warnings(), 1);
	assert_problem_says("lockdown=integrity");
}

TEST(hidden_processes_are_warned_of)
{
	put_values("proc", "self/comm=graced");
	assert_int_equal(count_warnings(), 1);
	assert_problem_says("hidepid");
	put_values("proc", "1/comm=systemd");
	assert_int_equal(count_warnings(), 0);
}

TEST(threaded_interrupts_are_warned_of_while_they_raise_the_speed)
{
	put_values("proc/sys/kernel", "sched_util_clamp_min_rt_default=1024");
	put_file("proc/cmdline", "quiet nothreadirqs -- threadirqs\n");
	assert_int_equal(count_warnings(), 0);
	put_file("proc/cmdline", "quiet threadirqs\n");
	assert_int_equal(count_warnings(), 1);
	put_file("proc/cmdline", "quiet\n");
	put_values("sys/kernel", "realtime=1 security/lockdown=[confidentiality]");
	assert_int_equal(count_warnings(), 2);
	assert_problem_says("sysctl kernel.sched_util_clamp_min_rt_default=0");
	put_values("proc/sys/kernel", "sched_util_clamp_min_rt_default=0");
	assert_int_equal(count_warnings(), 1);
}

TEST(privilege_is_a_matter_of_capabilities)
{
	put_file("self/status", "CapPrm:\t000001ffffffffff\nCapEff:\t0000008000000000\n");
	assert_int_equal(kernel_check_privilege(".", &problem), -EPERM);
	assert_problem_says("as root");
	put_file("self/status", "CapEff:\t000000c000000000\n");
	assert_int_equal(kernel_check_privilege(".", &problem), 0);
	put_file("self/status", "CapEff:\t0000000000200000\n");
	assert_int_equal(kernel_check_privilege(".", &problem), 0);
}

TEST(an_attached_scheduler_is_named)
{
	put_values("kernel/sched_ext", "state=disabled");
	assert_int_equal(kernel_check_vacant(".", &problem), 0);
	put_values("kernel/sched_ext", "state=enabled root/ops=lavd");
	assert_int_equal(kernel_check_vacant(".", &problem), -EBUSY);
	assert_problem_says("lavd");
	put_values("kernel/sched_ext", "root/ops=grace");
	assert_int_equal(kernel_check_vacant(".", &problem), -EBUSY);
	assert_problem_says("the other graced");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCRATCH_TEST(each_missing_piece_is_named),
		SCRATCH_TEST(only_cpus_outside_the_domains_are_refused),
		SCRATCH_TEST(only_the_strictest_lockdown_is_warned_of),
		SCRATCH_TEST(hidden_processes_are_warned_of),
		SCRATCH_TEST(threaded_interrupts_are_warned_of_while_they_raise_the_speed),
		SCRATCH_TEST(privilege_is_a_matter_of_capabilities),
		SCRATCH_TEST(an_attached_scheduler_is_named),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
