/* SPDX-License-Identifier: GPL-2.0-only */
/* The online CPUs, their speeds and their power, as a sysfs tree tells them now. */
#pragma once

#include "platform/cpufreq.h"
#include "platform/power_file.h"

struct machine {
	struct domain *domains; /* by first CPU */
	unsigned domain_count;
	uint16_t cache_of[GRACE_CPUS_MAX]; /* the first CPU that shares this one's last-level cache */
	uint16_t core_of[GRACE_CPUS_MAX];  /* and the first of its SMT siblings */
	uint32_t reference_khz; /* max_khz of the strongest CPU, whose cycle is the unit of demand */
	bool has_capacities;    /* the kernel tells its CPUs apart */
};

/* power_table is a file's path, or empty. */
int machine_read(struct machine *ret, const char *sysfs, const char *power_table, struct problem *problem);
int machine_read_as(struct machine *ret, const struct cpufreq_reader *reader, const char *sysfs,
		    const struct power_file *configured, struct problem *problem);
bool machine_equal(const struct machine *a, const struct machine *b);
void machine_free(struct machine *machine);

/* Whether a domain is the first of those of its kind that are set up alike, and if so, the CPUs of them all.
 */
bool machine_kind(const struct machine *machine, unsigned index, cpu_set_t *ret_cpus);

const char *power_source_name(enum power_source source); /* configured, energy-model, learned, assumed */
