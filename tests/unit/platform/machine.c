// SPDX-License-Identifier: GPL-2.0-only
#include "platform/machine.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "drivers.h"
#include "platform/cpus.h"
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
	assert_true(domain->backend == BACKEND_SCHEDUTIL && !domain->why_uncontrolled[0]);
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

TEST(each_driver_gets_its_back_end)
{
	static const struct {
		const char *files;
		enum speed_backend backend;
		bool reports;
	} cases[] = {
		{ ACPI_CPUFREQ, BACKEND_SCHEDUTIL, true },
		{ INTEL_PASSIVE, BACKEND_SCHEDUTIL, true },
		{ INTEL_PASSIVE "base_frequency=1200000", BACKEND_SCHEDUTIL_PERF, false },
		{ AMD_PASSIVE, BACKEND_SCHEDUTIL_PERF, false },
		{ AMD_PASSIVE "scaling_governor=performance", BACKEND_NONE, false },
		{ INTEL_ACTIVE, BACKEND_LIMITS, false },
		{ AMD_ACTIVE, BACKEND_LIMITS, false },
	};

	for (unsigned i = 0; i < sizeof(cases) / sizeof(*cases); i++) {
		const struct domain *domain = one_cpu(cases[i].files);

		assert_int_equal(domain->backend, cases[i].backend);
		assert_int_equal(domain->reports, cases[i].reports);
		assert_int_equal(domain->speeds.count > 1, cases[i].backend != BACKEND_NONE);
	}
	assert_int_equal(one_cpu(AMD_PASSIVE "amd_pstate_max_freq=5100000")->request_khz, 5100000);
}

TEST(an_owner_who_prefers_performance_is_obeyed)
{
	assert_speeds(one_cpu(INTEL_ACTIVE "scaling_governor=performance"), "4700");
	assert_non_null(strstr(machine.domains->why_uncontrolled, "prefer performance"));
	assert_speeds(one_cpu(INTEL_ACTIVE "energy_performance_preference=performance"), "4700");
	assert_non_null(strstr(machine.domains->why_uncontrolled, "prefer performance"));
	assert_int_equal(one_cpu(AMD_ACTIVE "energy_performance_preference=performance")->backend,
			 BACKEND_LIMITS);
}

static bool owner_limits(const char *name, uint32_t *ret_min_khz, uint32_t *ret_max_khz, void *userdata)
{
	*ret_min_khz = 1000000;
	*ret_max_khz = *(uint32_t *)userdata;
	return !strcmp(name, "policy0");
}

TEST(active_mode_is_read_as_its_reader_may_use_it)
{
	uint32_t max_khz = 1200000;
	struct cpufreq_reader reader = { .own_limits = owner_limits, .userdata = &max_khz };

	one_cpu(INTEL_ACTIVE "scaling_min_freq=800000 scaling_max_freq=800000");
	machine_free(&machine);
	assert_int_equal(machine_read_as(&machine, &reader, ".", &(struct power_file){ 0 }, &problem), 0);
	assert_speeds(machine.domains, "1000 1100 1200");
	machine_free(&machine);
	reader.keeps = true;
	assert_int_equal(machine_read_as(&machine, &reader, ".", &(struct power_file){ 0 }, &problem), 0);
	assert_speeds(machine.domains, "1200");
	assert_non_null(strstr(machine.domains->why_uncontrolled, "intel_pstate is in active mode"));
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
	assert_true(CPU_ISSET(2, &machine.domains[1].cpus) && machine.domains[1].backend == BACKEND_NONE);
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

/* A policy for each top speed in the list, which ends with 0. */
static void put_cores(const char *driver, const unsigned *top_mhz)
{
	for (unsigned cpu = 0; top_mhz[cpu]; cpu++) {
		char policy[64], values[128];

		snprintf(values, sizeof(values), "online=0-%u", cpu);
		put_values(CPU, values);
		snprintf(policy, sizeof(policy), CPU "/cpufreq/policy%u", cpu);
		snprintf(values, sizeof(values),
			 "related_cpus=%u cpuinfo_max_freq=%u000 scaling_max_freq=%u000", cpu, top_mhz[cpu],
			 top_mhz[cpu]);
		put_values(policy, driver);
		put_values(policy, values);
	}
}

/* Each domain's kind, as a letter. Also checks that the assumed power of a kind is one curve. */
static void assert_kinds(const char *expected)
{
	const struct domain *domains = read_with("");

	assert_int_equal(machine.domain_count, strlen(expected));
	for (unsigned i = 0; expected[i]; i++)
		for (unsigned j = 0; j < i; j++) {
			const struct power_table *a = &domains[i].speeds, *b = &domains[j].speeds;

			assert_int_equal(domains[i].kind.domain == domains[j].kind.domain,
					 expected[i] == expected[j]);
			if (expected[i] == expected[j] && a->khz[0] == b->khz[0])
				assert_near(a->busy_mw[0], b->busy_mw[0], 0);
		}
}

static void assert_groups(const char *expected)
{
	char text[256] = "", list[64];
	cpu_set_t cpus;

	read_with("");
	for (unsigned i = 0; i < machine.domain_count; i++)
		if (machine_kind(&machine, i, &cpus))
			snprintf(text + strlen(text), sizeof(text) - strlen(text), " %s",
				 cpus_format(list, sizeof(list), &cpus));
	assert_string_equal(text + 1, expected);
}

TEST(a_ladder_of_ranked_cores_is_one_kind)
{
	static const char *const drivers[] = { AMD_PASSIVE, AMD_ACTIVE };
	unsigned top_mhz[21] = { 0 };

	for (unsigned cpu = 0; cpu < 20; cpu++)
		top_mhz[cpu * 7 % 20] = 5352 + (cpu < 4 ? 0 : cpu - 3) * 161;
	for (size_t i = 0; i < COUNT(drivers); i++) {
		put_cores(drivers[i], top_mhz);
		assert_kinds("aaaaaaaaaaaaaaaaaaaa");
		assert_groups("0-19");
	}
}

TEST(favoured_cores_are_no_kind_but_slow_cores_are)
{
	put_cores(INTEL_PASSIVE, (unsigned[]){ 4500, 4800, 4500, 3800, 3800, 2500, 0 });
	assert_kinds("aaabbc");
	assert_groups("0-2 3-4 5");
	assert_int_equal(machine.domains[1].speeds.khz[machine.domains[1].speeds.count - 1], 4800000);
	put_values(POLICY0, "scaling_max_freq=2000000");
	assert_kinds("aaabbc");
	assert_groups("0 1-2 3-4 5");
}

TEST(slow_cores_of_nearly_the_same_speed_are_told_apart)
{
	put_cores(INTEL_PASSIVE, (unsigned[]){ 4700, 4900, 4600, 4600, 0 });
	put_values("devices/cpu_atom", "cpus=2-3");
	assert_kinds("aabb");
	put_values("devices/cpu_atom", "cpus=");
	assert_kinds("aaaa");
	put_values(
		CPU,
		"cpu0/cpu_capacity=982 cpu1/cpu_capacity=1024 cpu2/cpu_capacity=740 cpu3/cpu_capacity=740");
	assert_kinds("aabb");
}

TEST(dense_zen_cores_are_a_kind_even_with_boost_off)
{
	put_cores(AMD_PASSIVE, (unsigned[]){ 5158, 3289, 0 });
	assert_kinds("ab");
	put_cores(AMD_PASSIVE, (unsigned[]){ 2000, 2000, 0 });
	put_values(POLICY0, "amd_pstate_max_freq=5158000");
	put_values(POLICY1, "amd_pstate_max_freq=3289000");
	assert_kinds("ab");
	assert_groups("0 1");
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
		SCRATCH_TEST(each_driver_gets_its_back_end),
		SCRATCH_TEST(an_owner_who_prefers_performance_is_obeyed),
		SCRATCH_TEST(active_mode_is_read_as_its_reader_may_use_it),
		SCRATCH_TEST(another_governor_has_the_speed_that_load_brings),
		SCRATCH_TEST(no_cpufreq_and_gaps_in_the_numbers),
		SCRATCH_TEST(capacity_comes_from_the_kernel_or_from_the_speeds),
		SCRATCH_TEST(power_comes_from_the_best_source),
		SCRATCH_TEST(what_another_daemon_changes_is_noticed_and_the_present_speed_is_not),
		SCRATCH_TEST(a_ladder_of_ranked_cores_is_one_kind),
		SCRATCH_TEST(favoured_cores_are_no_kind_but_slow_cores_are),
		SCRATCH_TEST(slow_cores_of_nearly_the_same_speed_are_told_apart),
		SCRATCH_TEST(dense_zen_cores_are_a_kind_even_with_boost_off),
		SCRATCH_TEST(a_core_is_named_by_its_first_online_cpu),
		SCRATCH_TEST(a_cpu_with_an_unreadable_list_of_siblings_is_a_core),
		SCRATCH_TEST(a_change_of_siblings_is_noticed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
