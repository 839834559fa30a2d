// SPDX-License-Identifier: GPL-2.0-only
#include "text/plan_file.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "scratch.h"

#define MACHINE "[machine]\nspeeds_mhz = 1000\n"

static struct plan_file plan;

static void assert_refused(const char *text, const char *words)
{
	put_file("plan.ini", text);
	assert_true(plan_file_read(&plan, "plan.ini", &problem) < 0);
	assert_problem_says(words);
}

TEST(the_thesis_tasks)
{
	assert_int_equal(plan_file_read(&plan, source_path("tests/data/thesis-tasks.ini"), &problem), 0);
	assert_int_equal(plan.speed_count, 6);
	assert_near(plan.max_utilization, 1, 0);
	assert_int_equal(plan.task_count, 3);
	assert_string_equal(plan.tasks[1].name, "H263Enc");
	assert_int_equal(plan.tasks[1].level_count, 3);
	assert_int_equal(plan.tasks[1].levels[2].cycles, 90180000);
	plan_file_free(&plan);
}

TEST(every_way_of_saving_reads_the_same)
{
	static const char text[] = "[Task A]\nLevel = low 50MS 12.77M 2.4\nlevel = high 0.1 s 20 M 0\n"
				   "[machine]\nspeeds_mhz = 1000, 300, 500\n";

	for (unsigned way = 0; put_saved_as("plan.ini", text, way); way++) {
		if (plan_file_read(&plan, "plan.ini", &problem) < 0)
			fail_msg("way %u: %s", way, problem.text);
		assert_int_equal(plan.speed_count, 3);
		assert_true(plan.speeds_mhz[0] == 300 && plan.speeds_mhz[2] == 1000);
		assert_near(plan.max_utilization, 0.9, 0);
		assert_int_equal(plan.tasks[0].level_count, 2);
		assert_string_equal(plan.tasks[0].levels[0].name, "low");
		assert_int_equal(plan.tasks[0].levels[0].period_ns, 50 * NS_PER_MS);
		assert_near(plan.tasks[0].levels[0].utility, 2.4, 0);
		assert_int_equal(plan.tasks[0].levels[1].period_ns, 100 * NS_PER_MS);
		assert_int_equal(plan.tasks[0].levels[1].cycles, 20000000);
		plan_file_free(&plan);
	}
}

TEST(faults_give_the_file_the_line_and_the_cause)
{
	assert_refused("", "plan.ini: no speeds");
	assert_refused(MACHINE, "plan.ini: no tasks");
	assert_refused(MACHINE "[task a]\n[task b]\nlevel = x 1s 1 1", "plan.ini:3: task a has no level");
	assert_refused(MACHINE "[task a]\n[task a]", ":4: task a is on line 3 too");
	assert_refused(MACHINE "[task a]\nlevel = x 1s 1 1\nlevel = x 1s 2 2",
		       ":5: task a has two levels called x");
	assert_refused(MACHINE "[task a]\nlevel = x 1s 1", ":4: a level has four parts");
	assert_refused(MACHINE "[task a]\nlevel = x 11s 1 1", ":4: the period is \"11s\"");
	assert_refused(MACHINE "[task a]\nlevel = x 1s 0 1", ":4: the cycle count is \"0\"");
	assert_refused(MACHINE "[task a]\nlevel = x 1s 1 nan", ":4: the utility is \"nan\"");
	assert_refused(MACHINE "[task a]\nlevle = x 1s 1 1", "did you mean level?");
	assert_refused("[machine]\nspeeds_mhz = 1,000", ":2: a speed is \"1,000\"");
}

static void assert_bounded(const char *head, const char *format, int limit, const char *words)
{
	static char text[32768];
	size_t used = snprintf(text, sizeof(text), "%s", head);

	for (int i = 1; i <= limit + 1; i++)
		used += snprintf(text + used, sizeof(text) - used, format, i);
	assert_refused(text, words);
}

TEST(the_limits_hold)
{
	assert_bounded("", "[task t%d]\n", GRACE_TASKS_MAX, ":1025: too many tasks");
	assert_bounded("[task a]\n", "level = l%d 1s 1 1\n", GRACE_LEVELS_MAX, ":514: too many levels");
	assert_bounded("[machine]\nspeeds_mhz =", " %d", GRACE_SPEEDS_MAX, ":2: too many speeds");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCRATCH_TEST(the_thesis_tasks),
		SCRATCH_TEST(every_way_of_saving_reads_the_same),
		SCRATCH_TEST(faults_give_the_file_the_line_and_the_cause),
		SCRATCH_TEST(the_limits_hold),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
