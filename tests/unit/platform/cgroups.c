// SPDX-License-Identifier: GPL-2.0-only
#include "platform/cgroups.h"

#include "platform/sysfs.h"
#include "scratch.h"

#define CGROUPS __attribute__((cleanup(cgroups_forget))) struct cgroups

static void put_thread(pid_t tid, const char *group)
{
	put_file(path_of("proc/%d/cgroup", tid).text, path_of("1:name=systemd:/old\n0::%s\n", group).text);
}

static void put_max(const char *group, const char *text)
{
	put_file(path_of("sys/fs/cgroup%s/cpu.max", group).text, text);
}

static void assert_quota(const struct quota *quota, const char *group, double cpus, unsigned depth)
{
	if (!quota) {
		fail_msg("%s has no quota", group);
		return;
	}
	assert_string_equal(quota->group, group);
	assert_near(quota->cpus, cpus, 1e-12);
	assert_int_equal(quota->depth, depth);
	assert_int_equal(quota->parent != NULL, depth > 0);
}

TEST(threads_share_the_quotas_of_their_ancestors)
{
	CGROUPS cgroups = { "sys", "proc" };
	const struct quota *inner;

	put_max("/a", "150000 100000\n");
	put_max("/a/b", "max 100000\n");
	put_max("/a/b/c", "3000 10000\n");
	put_max("/a/loose", "200000 100000\n");
	put_max("/ab", "max 100000\n");
	put_thread(1, "/a/b/c/gone/too");
	put_thread(2, "/a/loose");
	put_thread(3, "/ab");
	put_thread(4, "/");
	inner = cgroups_quota_of(&cgroups, 1);
	assert_quota(inner, "/a/b/c", 0.3, 1);
	assert_quota(inner->parent, "/a", 1.5, 0);
	assert_ptr_equal(cgroups_quota_of(&cgroups, 1), inner);
	assert_ptr_equal(cgroups_quota_of(&cgroups, 2), inner->parent);
	assert_null(cgroups_quota_of(&cgroups, 3));
	assert_null(cgroups_quota_of(&cgroups, 4));
}

TEST(what_cannot_be_read_is_no_quota)
{
	static const char *const texts[] = {
		"", "max", "50000", "50000 0", "0 100000", "-1 100000", "half 1"
	};
	CGROUPS cgroups = { "sys", "proc" };

	put_thread(1, "/a");
	assert_null(cgroups_quota_of(&cgroups, 1));
	for (unsigned i = 0; i < COUNT(texts); i++) {
		put_max("/a", texts[i]);
		assert_null(cgroups_quota_of(&cgroups, 1));
		cgroups_forget(&cgroups);
	}
	put_max("/a", "50000 100000\n");
	assert_non_null(cgroups_quota_of(&cgroups, 1));
	assert_null(cgroups_quota_of(&cgroups, 2));
	put_file("proc/2/cgroup", "10:cpu,cpuacct:/a\n");
	assert_null(cgroups_quota_of(&cgroups, 2));
	put_thread(2, "/../cgroup/a");
	assert_null(cgroups_quota_of(&cgroups, 2));
}

TEST(a_name_is_taken_as_it_is_and_a_root_may_have_a_quota)
{
	static const char odd[] = "/..%s:\033[2J\r\xff ";
	CGROUPS cgroups = { "sys", "proc" };

	put_max("", "200000 100000\n");
	put_max(odd, "50000 100000\n");
	put_thread(1, odd);
	put_thread(2, "/");
	assert_quota(cgroups_quota_of(&cgroups, 1), odd, 0.5, 1);
	assert_quota(cgroups_quota_of(&cgroups, 2), "/", 2, 0);
}

TEST(a_deep_chain_keeps_its_outer_quotas_and_its_tightest)
{
	CGROUPS cgroups = { "sys", "proc" };
	const struct quota *quota;
	struct path group = { "" };

	for (unsigned i = 0; i < 100; i++) {
		group = path_of("%s/g", group.text);
		put_max(group.text, path_of("%u 1000\n", 1000 - i).text);
	}
	put_thread(1, group.text);
	quota = cgroups_quota_of(&cgroups, 1);
	assert_quota(quota, group.text, 0.901, QUOTA_DEPTH_MAX - 1);
	for_each_quota(q, quota->parent)
		assert_near(q->cpus, 1 - q->depth / 1000.0, 1e-12);
}

static bool reads_the_same(const struct quota *before)
{
	CGROUPS cgroups = { "sys", "proc" };

	return cgroups_same_quotas(before, cgroups_quota_of(&cgroups, 1));
}

TEST(a_new_reading_shows_a_change_or_a_move)
{
	CGROUPS cgroups = { "sys", "proc" };
	const struct quota *before;

	put_max("/a", "50000 100000\n");
	put_max("/a/b", "30000 100000\n");
	put_max("/a/c", "30000 100000\n");
	put_thread(1, "/a/b");
	before = cgroups_quota_of(&cgroups, 1);
	assert_true(reads_the_same(before));
	assert_false(reads_the_same(NULL));
	put_thread(1, "/a/c");
	assert_false(reads_the_same(before));
	put_thread(1, "/a/b");
	put_max("/a", "60000 100000\n");
	assert_false(reads_the_same(before));
	put_max("/a", "max 100000\n");
	assert_false(reads_the_same(before));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCRATCH_TEST(threads_share_the_quotas_of_their_ancestors),
		SCRATCH_TEST(what_cannot_be_read_is_no_quota),
		SCRATCH_TEST(a_name_is_taken_as_it_is_and_a_root_may_have_a_quota),
		SCRATCH_TEST(a_deep_chain_keeps_its_outer_quotas_and_its_tightest),
		SCRATCH_TEST(a_new_reading_shows_a_change_or_a_move),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
