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
		SCRATCH_TEST(privilege_is_a_matter_of_capabilities),
		SCRATCH_TEST(an_attached_scheduler_is_named),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
