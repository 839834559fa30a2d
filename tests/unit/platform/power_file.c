// SPDX-License-Identifier: GPL-2.0-only
#include "platform/power_file.h"

#include <glob.h>

#include "platform/cpus.h"
#include "scratch.h"

static struct power_file table;

static void read_table(const char *path)
{
	power_file_free(&table);
	if (power_file_read(&table, path, &problem) < 0)
		fail_msg("%s", problem.text);
}

TEST(the_shipped_tables_read)
{
	glob_t found;

	assert_int_equal(glob(source_path("conf/power/*.txt"), 0, NULL, &found), 0);
	for (size_t i = 0; i < found.gl_pathc; i++) {
		read_table(found.gl_pathv[i]);
		assert_true(power_file_find(&table, 5)->count >= 6);
	}
	globfree(&found);
}

static void assert_sample(void)
{
	assert_int_equal(table.count, 2);
	assert_int_equal(power_file_find(&table, 0)->points[0].khz, 600000);
	assert_near(power_file_find(&table, 6)->points[1].busy_mw, 449.5, 0);
	assert_near(power_file_find(&table, 7)->points[0].idle_mw, 2, 0);
}

TEST(every_way_of_saving_reads_the_same_and_writes_back)
{
	static const char text[] =
		"Version 1\nkHz busy_mW idle_mW\n828000 449.5 0\n600000 290.2 0\n[CPUs 4-5, 7]\n300000 30 2\n";

	for (unsigned way = 0; put_saved_as("table", text, way); way++) {
		read_table("table");
		assert_sample();
	}
	assert_int_equal(power_file_write(&table, "copy", "a title", &problem), 0);
	read_table("copy");
	assert_sample();
}

TEST(speeds_between_and_beyond_the_rows)
{
	put_file("table", "1000000 110 10\n2000000 410 10\n");
	read_table("table");
	assert_near(power_curve_at(table.curves, 1500000).busy_mw, 260, 1e-9);
	assert_near(power_curve_at(table.curves, 2000000).busy_mw, 410, 1e-9);
	assert_near(power_curve_at(table.curves, 500000).busy_mw, 60, 1e-9);
	assert_near(power_curve_at(table.curves, 4000000).busy_mw, 3210, 1e-9);
}

TEST(faults_give_the_file_the_line_and_the_cause)
{
	static const char *const cases[][2] = {
		{ "# nothing", "there are no rows" },
		{ "\n600000 290", "table:2: a row has three numbers" },
		{ "600 290 0", ":1: the speed is \"600\": give kHz" },
		{ "600000 290,2 0", ":1: the busy power is \"290,2\"" },
		{ "600000 10 290", ":1: the idle power is \"290\"" },
		{ "600000 1 0\n600000 2 0", ":2: 600000 kHz has a row already" },
		{ "version 2", ":1: the format's version is \"2\"" },
		{ "[cpus 3-1]", ":1: this heading names no CPUs" },
		{ "[cpus 0]\n[cpus 1]", ":2: the section that ends here has no rows" },
		{ "[cpus 0-1]\n600000 1 0\n[cpus 1]", ":3: CPU 1 is in an earlier section" },
	};

	power_file_free(&table);
	for (size_t i = 0; i < COUNT(cases); i++) {
		put_file("table", cases[i][0]);
		assert_true(power_file_read(&table, "table", &problem) < 0);
		assert_problem_says(cases[i][1]);
	}
}

TEST(any_set_of_cpus_survives_being_written)
{
	struct seed seed = { { 4, 5, 6 } };

	for (int round = 0; round < 200; round++) {
		double density = random_between(&seed, 0, 1);
		cpu_set_t cpus = { 0 }, parsed;
		char text[4097];

		CPU_SET(random_below(&seed, CPU_SETSIZE), &cpus);
		for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
			if (random_between(&seed, 0, 1) < density)
				CPU_SET(cpu, &cpus);
		assert_int_equal(cpus_parse(cpus_format(text, sizeof(text), &cpus), &parsed), 0);
		assert_true(CPU_EQUAL(&cpus, &parsed));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCRATCH_TEST(the_shipped_tables_read),
		SCRATCH_TEST(every_way_of_saving_reads_the_same_and_writes_back),
		SCRATCH_TEST(speeds_between_and_beyond_the_rows),
		SCRATCH_TEST(faults_give_the_file_the_line_and_the_cause),
		SCRATCH_TEST(any_set_of_cpus_survives_being_written),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
