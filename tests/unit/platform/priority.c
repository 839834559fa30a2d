// SPDX-License-Identifier: GPL-2.0-only
#include "platform/priority.h"

#include "scratch.h"

/* No process has it, so whoever runs the tests may be niced. */
#define PID 99999999
#define PROC "proc/99999999"

static bool is_lowered(void)
{
	return priority_is_lowered("sys", "proc", PID);
}

TEST(any_group_above_it_counts)
{
	static const char *const groups[] = { "sys/fs/cgroup/user", "sys/fs/cgroup/user/a b",
					      "sys/fs/cgroup/user/a b/app" };

	put_file(PROC "/cgroup", "0::/user/a b/app\n");
	for (unsigned i = 0; i < COUNT(groups); i++) {
		put_values(groups[i], "cpu.weight=99 cpu.idle=0");
		assert_true(is_lowered());
		put_values(groups[i], "cpu.weight=100 cpu.idle=1");
		assert_true(is_lowered());
		put_values(groups[i], "cpu.weight=100 cpu.idle=0");
		assert_false(is_lowered());
	}
	put_values("sys/fs/cgroup/user/other", "cpu.weight=1");
	assert_false(is_lowered());
}

TEST(so_does_its_autogroup)
{
	put_file(PROC "/cgroup", "0::/\n");
	put_file(PROC "/autogroup", "/autogroup-12 nice -5\n");
	assert_false(is_lowered());
	put_file(PROC "/autogroup", "/autogroup-12 nice 1\n");
	assert_true(is_lowered());
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCRATCH_TEST(any_group_above_it_counts),
		SCRATCH_TEST(so_does_its_autogroup),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
