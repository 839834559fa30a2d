// SPDX-License-Identifier: GPL-2.0-only
#include "platform/machine.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "macro.h"
#include "platform/cpufreq.h"
#include "platform/cpus.h"
#include "platform/kinds.h"
#include "platform/power_model.h"
#include "platform/sysfs.h"

#define FULL_CAPACITY 1024
#define NOMINAL_KHZ 1000000
#define CACHE_INDEX_MAX 4

const char *power_source_name(enum power_source source)
{
	static const char *const names[] = { "configured", "energy-model", "learned", "assumed" };

	return names[source];
}

/* Adds a domain for each policy, and takes its CPUs out of those left. */
static void add_policies(struct machine *machine, const char *sysfs, const struct cpufreq_reader *reader,
			 cpu_set_t *left)
{
	LISTING policies = listing_open(sysfs, SYSFS_CPUFREQ);
	const char *name;

	while ((name = listing_next(&policies, "policy*"))) {
		struct path policy = path_of("%s/" SYSFS_CPUFREQ "/%s", sysfs, name);
		struct domain domain = { 0 };

		if (sysfs_cpus(policy.text, "related_cpus", &domain.cpus) < 0)
			continue;
		CPU_AND(&domain.cpus, &domain.cpus, left);
		snprintf(domain.policy, sizeof(domain.policy), "%s", name);
		if (!CPU_COUNT(&domain.cpus) || cpufreq_read(policy.text, reader, &domain) < 0)
			continue;
		CPU_XOR(left, left, &domain.cpus);
		machine->domains[machine->domain_count++] = domain;
	}
}

static void add_fixed_cpu(struct machine *machine, int cpu)
{
	struct domain *domain = &machine->domains[machine->domain_count++];

	*domain = (struct domain){
		.speeds = { .count = 1, .khz = { NOMINAL_KHZ } },
		.max_khz = NOMINAL_KHZ,
		.request_khz = NOMINAL_KHZ,
		.why_uncontrolled = "there is no cpufreq driver: turn on speed scaling in the firmware; "
				    "a virtual machine has none",
	};
	CPU_SET(cpu, &domain->cpus);
}

static int by_first_cpu(const void *a, const void *b)
{
	return cpus_first(&((const struct domain *)a)->cpus) - cpus_first(&((const struct domain *)b)->cpus);
}

/* Whether the kernel tells CPUs apart. Where it does not, it calls them all 1024 or says nothing. */
static bool read_capacities(struct machine *machine, const char *sysfs)
{
	bool differ = false;

	for (unsigned i = 0; i < machine->domain_count; i++) {
		struct path cpu =
			path_of("%s/" SYSFS_CPU "/cpu%d", sysfs, cpus_first(&machine->domains[i].cpus));
		double capacity = sysfs_number(cpu.text, "cpu_capacity");

		if (!(capacity >= 1 && capacity <= FULL_CAPACITY))
			return false;
		machine->domains[i].capacity = capacity;
		differ |= capacity < FULL_CAPACITY;
	}
	return differ;
}

static void rank_domains(struct machine *machine, const char *sysfs, const unsigned *work_q10)
{
	struct domain *strongest = machine->domains, *end = strongest + machine->domain_count;
	bool known = read_capacities(machine, sysfs);

	machine->has_capacities = known;
	for (struct domain *domain = machine->domains; domain < end; domain++)
		if (known ? domain->capacity > strongest->capacity : domain->max_khz > strongest->max_khz)
			strongest = domain;
	for (struct domain *domain = machine->domains; !known && domain < end; domain++) {
		double work = work_q10 ? work_q10[cpus_first(&domain->cpus)] : 0;

		domain->capacity =
			fmax(round((work ?: FULL_CAPACITY) * domain->max_khz / strongest->max_khz), 1);
	}

	/* An offline CPU hides its speed, so a stronger one is taken to do as much in a cycle as this one. */
	machine->reference_khz =
		fmin((double)strongest->max_khz * FULL_CAPACITY / strongest->capacity, UINT32_MAX);
}

/* The last index is the last level. With no caches listed, a machine is taken to have one. */
static cpu_set_t cache_sharers(const char *sysfs, int cpu, const cpu_set_t *online)
{
	for (int index = CACHE_INDEX_MAX; index >= 0; index--) {
		struct path cache = path_of("%s/" SYSFS_CPU "/cpu%d/cache/index%d", sysfs, cpu, index);
		cpu_set_t sharers;

		if (sysfs_cpus(cache.text, "shared_cpu_list", &sharers) >= 0 && CPU_ISSET(cpu, &sharers))
			return sharers;
	}
	return *online;
}

static cpu_set_t core_sharers(const char *sysfs, int cpu, const cpu_set_t *online UNUSED)
{
	struct path topology = path_of("%s/" SYSFS_CPU "/cpu%d/topology", sysfs, cpu);
	cpu_set_t sharers;

	if (sysfs_cpus(topology.text, "thread_siblings_list", &sharers) < 0)
		CPU_ZERO(&sharers);
	CPU_SET(cpu, &sharers);
	return sharers;
}

/* Names each CPU's group by its first online member. */
static void read_groups(uint16_t *first_of, const char *sysfs, const cpu_set_t *online,
			cpu_set_t (*sharers_of)(const char *sysfs, int cpu, const cpu_set_t *online))
{
	cpu_set_t left = *online;
	int first;

	for (int cpu = 0; cpu < GRACE_CPUS_MAX; cpu++)
		first_of[cpu] = cpu;
	while ((first = cpus_first(&left)) >= 0) {
		cpu_set_t sharers = sharers_of(sysfs, first, online);

		CPU_AND(&sharers, &sharers, &left);
		CPU_XOR(&left, &left, &sharers);
		for (int cpu = first, count = CPU_COUNT(&sharers); count; cpu++)
			if (CPU_ISSET(cpu, &sharers)) {
				first_of[cpu] = first;
				count--;
			}
	}
}

int machine_read(struct machine *ret, const char *sysfs, const char *power_table, struct problem *problem)
{
	POWER_FILE configured = { 0 };
	int r = *power_table ? power_file_read(&configured, power_table, problem) : 0;

	*ret = (struct machine){ 0 };
	return r < 0 ? r : machine_read_as(ret, &(struct cpufreq_reader){ 0 }, sysfs, &configured, problem);
}

int machine_read_as(struct machine *ret, const struct cpufreq_reader *reader, const char *sysfs,
		    const struct power_file *configured, struct problem *problem)
{
	cpu_set_t online, left;
	int r = sysfs_cpus(sysfs, SYSFS_CPU "/online", &online);

	*ret = (struct machine){ 0 };
	if (r == -ERANGE)
		return problem_set(problem, r, "there are more than %d CPUs: boot with nr_cpus=%d",
				   GRACE_CPUS_MAX, GRACE_CPUS_MAX);
	if (r < 0)
		return problem_set(problem, r, "cannot read %s/" SYSFS_CPU "/online (%s): mount sysfs there",
				   sysfs, strerror(-r));
	ret->domains = calloc(CPU_COUNT(&online), sizeof(*ret->domains));
	if (!ret->domains)
		return problem_set(problem, -ENOMEM, "out of memory");

	left = online;
	add_policies(ret, sysfs, reader, &left);
	for (int cpu = 0; cpu < GRACE_CPUS_MAX; cpu++)
		if (CPU_ISSET(cpu, &left))
			add_fixed_cpu(ret, cpu);
	qsort(ret->domains, ret->domain_count, sizeof(*ret->domains), by_first_cpu);
	rank_domains(ret, sysfs, reader->work_q10);
	if (kinds_fill(ret->domains, ret->domain_count, sysfs) < 0) {
		machine_free(ret);
		return problem_set(problem, -ENOMEM, "out of memory");
	}
	for (unsigned i = 0; i < ret->domain_count; i++)
		power_model_fill(&ret->domains[i], sysfs, configured);
	read_groups(ret->cache_of, sysfs, &online, cache_sharers);
	read_groups(ret->core_of, sysfs, &online, core_sharers);
	return 0;
}

static bool speeds_equal(const struct power_table *a, const struct power_table *b)
{
	for (unsigned i = 0; i < a->count; i++)
		if (a->khz[i] != b->khz[i] || a->busy_mw[i] != b->busy_mw[i] ||
		    a->idle_mw[i] != b->idle_mw[i])
			return false;
	return a->count == b->count;
}

static bool set_up_alike(const struct domain *a, const struct domain *b)
{
	return a->kind.domain == b->kind.domain && a->power_source == b->power_source &&
	       a->backend == b->backend && a->switch_ns == b->switch_ns && !strcmp(a->driver, b->driver) &&
	       !strcmp(a->governor, b->governor);
}

static bool domain_equal(const struct domain *a, const struct domain *b)
{
	return CPU_EQUAL(&a->cpus, &b->cpus) && set_up_alike(a, b) && speeds_equal(&a->speeds, &b->speeds) &&
	       a->max_khz == b->max_khz && a->capacity == b->capacity;
}

/* Ranked cores each have a top speed of their own, which is no difference between them. */
static bool speed_alike(const struct domain *a, unsigned i, const struct domain *b, unsigned j)
{
	const struct power_table *x = &a->speeds, *y = &b->speeds;
	bool a_top = x->khz[i] == a->max_khz, b_top = y->khz[j] == b->max_khz;

	if (a_top || b_top)
		return a_top && b_top;
	return x->khz[i] == y->khz[j] && x->busy_mw[i] == y->busy_mw[j];
}

static bool domain_alike(const struct domain *a, const struct domain *b)
{
	return set_up_alike(a, b) && speed_alike(a, 0, b, 0) &&
	       speed_alike(a, a->speeds.count - 1, b, b->speeds.count - 1);
}

bool machine_equal(const struct machine *a, const struct machine *b)
{
	if (a->domain_count != b->domain_count || a->reference_khz != b->reference_khz ||
	    memcmp(a->cache_of, b->cache_of, sizeof(a->cache_of)) != 0 ||
	    memcmp(a->core_of, b->core_of, sizeof(a->core_of)) != 0)
		return false;
	for (unsigned i = 0; i < a->domain_count; i++)
		if (!domain_equal(&a->domains[i], &b->domains[i]))
			return false;
	return true;
}

bool machine_kind(const struct machine *machine, unsigned index, cpu_set_t *ret_cpus)
{
	CPU_ZERO(ret_cpus);
	for (unsigned i = 0; i < machine->domain_count; i++) {
		if (!domain_alike(&machine->domains[i], &machine->domains[index]))
			continue;
		if (i < index)
			return false;
		CPU_OR(ret_cpus, ret_cpus, &machine->domains[i].cpus);
	}
	return true;
}

void machine_free(struct machine *machine)
{
	free(machine->domains);
	*machine = (struct machine){ 0 };
}
