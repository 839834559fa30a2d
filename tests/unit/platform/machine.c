// SPDX-License-Identifier: GPL-2.0-only
#include "platform/machine.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "drivers.h"
#include "scratch.h"

#define MODEL "kernel/debug/energy_model/cpu0"

static struct machine machine;

static const struct domain *read_with(const char *power_table)
{
	machine_free(&machine);
	if (machine_read(&machine, ".", power_table, &problem) < 0)
		fail_msg("%s", problem.text);
	return machine.domains;
}

static const struct domain *one_cpu(const char *settings)
{
	put_values(CPU, "online=0 cpufreq/policy0/related_cpus=0");
	put_values(POLICY0, settings);
	return read_with("");
}

static void assert_speeds(const struct domain *domain, const char *expected_mhz)
{
	char text[256] = "";

	for (unsigned i = 0; i < domain->speeds.count; i++)
		snprintf(text + strlen(text), sizeof(text) - strlen(text), " %u",
			 domain->speeds.khz[i] / 1000);
	assert_string_equal(text + 1, expected_mhz);
}

TEST(acpi_cpufreq)
{
	const struct domain *domain = one_cpu(ACPI_CPUFREQ "../schedutil/rate_limit_us=15");

	assert_speeds(domain, "800 1600 2400 2401");
	assert_true(domain->controlled && !domain->why_uncontrolled[0]);
	assert_int_equal(domain->max_khz, 3400000);
	assert_int_equal(domain->capacity, 1024);
	assert_int_equal(domain->switch_ns, 15000);
	assert_int_equal(one_cpu("schedutil/rate_limit_us=2")->switch_ns, 10000);
}

TEST(boost_and_limits_are_respected)
{
	assert_speeds(one_cpu(CPUFREQ_DT), "400 1000 1800 2000");
	assert_int_equal(machine.domains->switch_ns, 0);
	assert_speeds(one_cpu("../boost=0"), "400 1000 1800");
	assert_speeds(one_cpu("scaling_min_freq=500000"), "1000 1800");
	assert_speeds(one_cpu("scaling_max_freq=900000"), "400");
}

TEST(a_driver_with_no_table_gets_even_speeds)
{
	assert_speeds(one_cpu(INTEL_PASSIVE),
		      "400 700 1000 1300 1500 1800 2100 2400 2700 3000 3300 3600 3800 4100 4400 4700");
	assert_speeds(one_cpu(AMD_PASSIVE "scaling_min_freq=1113000 scaling_max_freq=1450000"),
		      "1113 1200 1300 1400 1450");
}

TEST(a_long_table_is_thinned)
{
	char list[2048] = "";
	const struct power_table *speeds;

	for (int mhz = 400; mhz <= 2000; mhz += 10)
		snprintf(list + strlen(list), sizeof(list) - strlen(list), "%d000 ", mhz);
	one_cpu(CPUFREQ_DT);
	put_file(POLICY0 "/scaling_available_frequencies", list);
	speeds = &read_with("")->speeds;
	assert_int_equal(speeds->count, GRACE_SPEEDS_MAX);
	assert_true(speeds->khz[0] == 400000 && speeds->khz[GRACE_SPEEDS_MAX - 1] == 2000000);
	for (unsigned i = 1; i < speeds->count; i++)
		assert_in_range(speeds->khz[i] - speeds->khz[i - 1], 50000, 60000);
}

TEST(active_mode_has_one_speed_and_says_why)
{
	assert_speeds(one_cpu(INTEL_ACTIVE), "4700");
	assert_false(machine.domains->controlled);
	assert_non_null(strstr(machine.domains->why_uncontrolled, "intel_pstate is in active mode"));
	assert_non_null(strstr(one_cpu(AMD_ACTIVE)->why_uncontrolled, "governor = force"));
}

TEST(another_governor_has_the_speed_that_load_brings)
{
	assert_speeds(one_cpu(CPUFREQ_DT "scaling_governor=ondemand"), "2000");
	assert_non_null(strstr(machine.domains->why_uncontrolled, "the governor is ondemand"));
	assert_speeds(one_cpu("scaling_governor=powersave"), "400");
}

TEST(no_cpufreq_and_gaps_in_the_numbers)
{
	machine_free(&machine);
	assert_int_equal(machine_read(&machine, ".", "", &problem), -ENOENT);
	put_values(CPU,
		   "online=0,2-3 cpu2/cache/index2/shared_cpu_list=2-3 cpu0/cache/index0/shared_cpu_list=0");
	read_with("");
	assert_int_equal(machine.domain_count, 3);
	assert_true(CPU_ISSET(2, &machine.domains[1].cpus) && !machine.domains[1].controlled);
	assert_speeds(&machine.domains[1], "1000");
	assert_non_null(strstr(machine.domains[1].why_uncontrolled, "no cpufreq driver"));
	assert_true(machine.cache_of[0] == 0 && machine.cache_of[2] == 2 && machine.cache_of[3] == 2);
	put_values(CPU, "online=0-1024");
	machine_free(&machine);
	assert_int_equal(machine_read(&machine, ".", "", &problem), -ERANGE);
}

static void put_two_clusters(void)
{
	put_values(CPU, "online=0-3");
	put_values(POLICY0, CPUFREQ_DT "related_cpus=0+1 cpuinfo_max_freq=1000000");
	put_values(CPU "/cpufreq/policy2", CPUFREQ_DT "related_cpus=2+3");
}

TEST(capacity_comes_from_the_kernel_or_from_the_speeds)
{
	put_two_clusters();
	put_values(CPU, "cpu0/cpu_capacity=1024 cpu2/cpu_capacity=1024");
	assert_int_equal(read_with("")->capacity, 512);
	put_values(CPU, "cpu0/cpu_capacity=256");
	assert_int_equal(read_with("")->capacity, 256);
	assert_int_equal(machine.domains[1].capacity, 1024);
	assert_int_equal(machine.reference_khz, 2000000);
	put_values(CPU, "online=0");
	assert_int_equal(read_with("")->capacity, 256);
	assert_true(machine.domain_count == 1 && CPU_COUNT(&machine.domains->cpus) == 1);
}

TEST(power_comes_from_the_best_source)
{
	const struct domain *domains;

	put_two_clusters();
	put_values(MODEL, "cpus=0-1 flags=0x3 ps:400000/power=50000 ps:1000000/power=200000");
	domains = read_with("");
	assert_string_equal(power_source_name(domains[0].power_source), "energy-model");
	assert_true(domains[0].speeds.busy_mw[1] == 200 && domains[0].speeds.idle_mw[1] == 0);
	assert_string_equal(power_source_name(domains[1].power_source), "assumed");
	assert_true(power_nj_per_cycle(&domains[1].speeds, 1) < power_nj_per_cycle(&domains[1].speeds, 3));

	put_file("table", "[cpus 2-3]\n400000 100 10\n1600000 700 10\n");
	domains = read_with("table");
	assert_int_equal(domains[0].power_source, POWER_ENERGY_MODEL);
	assert_string_equal(power_source_name(domains[1].power_source), "configured");
	assert_near(domains[1].speeds.busy_mw[1], 400, 1e-9);

	put_values(MODEL, "flags=0x0");
	domains = read_with("");
	assert_near(domains->speeds.busy_mw[1] / domains->speeds.busy_mw[0], 4, 1e-9);
	put_values(MODEL, "flags=0x4");
	assert_int_equal(read_with("")->power_source, POWER_ASSUMED);
}

TEST(what_another_daemon_changes_is_noticed_and_the_present_speed_is_not)
{
	static const char *const changes[] = {
		"scaling_cur_freq=1000000",
		"../boost=0",
		"scaling_max_freq=1000000",
		"scaling_governor=performance",
	};

	one_cpu(CPUFREQ_DT "scaling_cur_freq=400000");
	for (size_t i = 0; i < COUNT(changes); i++) {
		struct machine before = machine;

		machine = (struct machine){ 0 };
		one_cpu(changes[i]);
		assert_int_equal(machine_equal(&before, &machine), i == 0);
		machine_free(&before);
	}
}

static void put_siblings(unsigned cpu, const char *list)
{
	char path[128];

	snprintf(path, sizeof(path), CPU "/cpu%u/topology/thread_siblings_list", cpu);
	put_file(path, list);
}

static void assert_cores(const char *expected)
{
	read_with("");
	for (unsigned cpu = 0; expected[cpu]; cpu++)
		assert_int_equal(machine.core_of[cpu], expected[cpu] - '0');
}

TEST(a_core_is_named_by_its_first_online_cpu)
{
	static const char *const siblings[] = { "0,2", "1,3", "0,2", "1,3", "4-5", "4-5", "6" };

	put_values(CPU, "online=0-6");
	assert_cores("0123456");
	for (unsigned cpu = 0; cpu < COUNT(siblings); cpu++)
		put_siblings(cpu, siblings[cpu]);
	assert_cores("0101446");
	put_values(CPU, "online=0,2-4,6");
	assert_cores("0103456");
}

TEST(a_cpu_with_an_unreadable_list_of_siblings_is_a_core)
{
	put_values(CPU, "online=0-2");
	put_siblings(0, "nonsense");
	put_siblings(1, "");
	put_siblings(2, "2-99999");
	assert_cores("012");
}

TEST(a_change_of_siblings_is_noticed)
{
	struct machine before;

	put_values(CPU, "online=0-1");
	assert_cores("01");
	before = machine;
	machine = (struct machine){ 0 };
	put_siblings(0, "0-1");
	assert_cores("00");
	assert_false(machine_equal(&before, &machine));
	machine_free(&before);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCRATCH_TEST(acpi_cpufreq),
		SCRATCH_TEST(boost_and_limits_are_respected),
		SCRATCH_TEST(a_driver_with_no_table_gets_even_speeds),
		SCRATCH_TEST(a_long_table_is_thinned),
		SCRATCH_TEST(active_mode_has_one_speed_and_says_why),
		SCRATCH_TEST(another_governor_has_the_speed_that_load_brings),
		SCRATCH_TEST(no_cpufreq_and_gaps_in_the_numbers),
		SCRATCH_TEST(capacity_comes_from_the_kernel_or_from_the_speeds),
		SCRATCH_TEST(power_comes_from_the_best_source),
		SCRATCH_TEST(what_another_daemon_changes_is_noticed_and_the_present_speed_is_not),
		SCRATCH_TEST(a_core_is_named_by_its_first_online_cpu),
		SCRATCH_TEST(a_cpu_with_an_unreadable_list_of_siblings_is_a_core),
		SCRATCH_TEST(a_change_of_siblings_is_noticed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
