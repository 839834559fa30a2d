// SPDX-License-Identifier: GPL-2.0-only
#include "storage/power_record.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "laptop.h"
#include "platform/power_model.h"
#include "platform/sysfs.h"
#include "scratch.h"
#include "text/file.h"

#define MODEL "modalias=cpu:type:x86,ven0000fam0006mod009A:feature:,0000"

static struct power_record record, loaded;
static struct machine machine;

/* As in tests/data/power-v1.json: two fast cores and a slow one. */
static void put_machine(void)
{
	put_values(SYSFS_CPU, "online=0-2 present=0-2 " MODEL);
	put_values(SYSFS_CPUFREQ "/policy0", "related_cpus=0 cpuinfo_max_freq=4000000");
	put_values(SYSFS_CPUFREQ "/policy1", "related_cpus=1 cpuinfo_max_freq=3900000");
	put_values(SYSFS_CPUFREQ "/policy2", "related_cpus=2 cpuinfo_max_freq=2400000");
}

static int cover(const char *power_table)
{
	machine_free(&machine);
	assert_int_equal(machine_read(&machine, ".", power_table, &problem), 0);
	power_model_use_learned(machine.domains, machine.domain_count, "learned.txt");
	return power_record_cover(&record, &machine);
}

static void learn(void)
{
	struct laptop l = random_laptop(0, (struct noise){ .reading = 0.01 });

	put_machine();
	power_record_init(&record, ".");
	assert_int_equal(cover(""), 1);
	assert_int_equal(record.study.kind_count, 2);
	l.used_kinds = l.kind_count = 2;
	l.truth[1] = l.truth[0];
	memcpy(l.kinds, record.study.kinds, sizeof(l.kinds));
	use(&l, &record.study, 300);
	assert_true(record.study.trusted);
}

static int load(const char *path)
{
	power_record_init(&loaded, ".");
	return power_record_load(&loaded, path);
}

TEST(it_outlasts_a_restart_and_only_root_reads_it)
{
	struct stat about;

	learn();
	assert_int_equal(load("power.json"), -ENOENT);
	assert_int_equal(power_record_save(&record, "power.json"), 0);
	assert_true(!stat("power.json", &about) && !(about.st_mode & 0077));

	put_values(SYSFS_CPU, MODEL ",0001");
	assert_int_equal(load("power.json"), 0);
	assert_true(loaded.study.trusted && !power_record_cover(&loaded, &machine));
	assert_int_equal(loaded.study.sample_count, record.study.sample_count);
	for (unsigned i = 0; i < record.study.sample_count; i++) {
		assert_near(loaded.study.samples[i].measured_mw, record.study.samples[i].measured_mw, 1e-3);
		assert_near(power_fit_predict_mw(&loaded.study.fit, &loaded.study.samples[i]),
			    power_fit_predict_mw(&record.study.fit, &record.study.samples[i]), 0.5);
	}

	record.study.trusted = false;
	assert_int_equal(power_record_save(&record, "power.json"), 0);
	assert_true(!load("power.json") && !loaded.study.trusted && loaded.study.sample_count);
}

TEST(version_1_keeps_its_meaning)
{
	put_machine();
	assert_int_equal(load(source_path("tests/data/power-v1.json")), 0);
	assert_near(power_fit_busy_mw(&loaded.study.fit, loaded.study.kinds, 0, 4000000), 8500, 0.1);
	assert_near(power_fit_busy_mw(&loaded.study.fit, loaded.study.kinds, 1, 1200000), 907.16, 0.1);
}

TEST(another_processors_is_not_used)
{
	const char *changes[] = { "present=0-3",
				  "modalias=cpu:type:x86,ven0002fam0019mod0050:feature:,0000" };

	for (unsigned i = 0; i < COUNT(changes); i++) {
		put_machine();
		put_values(SYSFS_CPU, changes[i]);
		assert_int_equal(load(source_path("tests/data/power-v1.json")), -EXDEV);
		assert_false(loaded.study.trusted);
	}
}

TEST(a_later_releases_is_left_alone)
{
	learn();
	put_file("power.json", "{\"version\":2}");
	assert_int_equal(power_record_save(&record, "power.json"), 0);
	assert_int_equal(load("power.json"), -EPROTONOSUPPORT);
}

TEST(damage_anywhere_is_refused_whole)
{
	struct text_file file;
	unsigned refused = 0;

	assert_int_equal(text_file_open(&file, source_path("tests/data/power-v1.json"), &problem), 0);
	put_machine();
	for (char *at = file.text; *at; at++)
		for (const char *wrong = "-0\","; *wrong; wrong++) {
			char right = *at;

			*at = *wrong;
			put_file("power.json", file.text);
			*at = right;
			if (load("power.json") < 0) {
				assert_false(loaded.study.trusted || loaded.study.kind_count ||
					     loaded.study.sample_count);
				refused++;
			}
			assert_int_equal(power_record_publish(&loaded, "/nonexistent/learned.txt", &problem) <
						 0,
					 loaded.study.trusted);
		}
	assert_true(refused > strlen(file.text));
	text_file_close(&file);
}

TEST(it_ranks_between_a_table_and_the_assumed_curve)
{
	const struct power_table *speeds;

	learn();
	assert_int_equal(power_record_publish(&record, "learned.txt", &problem), 0);
	put_file("table.txt", "[cpus 0]\n1000000 100 0\n");
	assert_int_equal(cover("table.txt"), 0);
	assert_string_equal(power_source_name(machine.domains[0].power_source), "configured");
	assert_string_equal(power_source_name(machine.domains[2].power_source), "learned");
	speeds = &machine.domains[2].speeds;
	assert_near(speeds->busy_mw[0],
		    power_fit_busy_mw(&record.study.fit, record.study.kinds, 1, speeds->khz[0]), 1);

	record.study.trusted = false;
	assert_int_equal(power_record_publish(&record, "learned.txt", &problem), 0);
	cover("");
	assert_string_equal(power_source_name(machine.domains[2].power_source), "assumed");
	put_file("learned.txt", "garbage\n");
	cover("");
	assert_string_equal(power_source_name(machine.domains[2].power_source), "assumed");
}

TEST(less_of_the_machine_keeps_it_and_more_starts_afresh)
{
	learn();
	put_values(SYSFS_CPUFREQ "/policy0", "cpuinfo_max_freq=1800000");
	put_values(SYSFS_CPU, "online=0,2");
	assert_true(!cover("") && record.study.trusted);
	put_values(SYSFS_CPUFREQ "/policy2", "cpuinfo_max_freq=3000000");
	assert_true(cover("") == 1 && !record.study.trusted && !record.study.sample_count);
	assert_int_equal(power_record_kind_of(&record, 1), -ENOENT);
	put_values(SYSFS_CPU, "online=0-2");
	assert_int_equal(cover(""), 1);

	put_values(SYSFS_CPU, "online=0-4");
	put_values(SYSFS_CPUFREQ "/policy3", "related_cpus=3 cpuinfo_max_freq=600000");
	assert_int_equal(cover(""), -E2BIG);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCRATCH_TEST(it_outlasts_a_restart_and_only_root_reads_it),
		SCRATCH_TEST(version_1_keeps_its_meaning),
		SCRATCH_TEST(another_processors_is_not_used),
		SCRATCH_TEST(a_later_releases_is_left_alone),
		SCRATCH_TEST(damage_anywhere_is_refused_whole),
		SCRATCH_TEST(it_ranks_between_a_table_and_the_assumed_curve),
		SCRATCH_TEST(less_of_the_machine_keeps_it_and_more_starts_afresh),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
