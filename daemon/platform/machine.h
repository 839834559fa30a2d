/* SPDX-License-Identifier: GPL-2.0-only */
/* The online CPUs, their speeds and their power, as a sysfs tree tells them now. */
#pragma once

#include <sched.h>
#include <stdbool.h>

#include "core/power.h"
#include "text/problem.h"

enum power_source {
	POWER_CONFIGURED,
	POWER_ENERGY_MODEL,
	POWER_ASSUMED
};

/* CPUs that share a speed: a cpufreq policy, or one CPU that has none. */
struct domain {
	cpu_set_t cpus;            /* online ones; never empty */
	struct power_table speeds; /* within today's limits; if not controlled, the one that load brings */
	enum power_source power_source;
	uint32_t max_khz;   /* cpuinfo_max_freq, which schedutil's requests are a share of; 1 GHz with no
			       cpufreq */
	uint32_t capacity;  /* of a CPU at max_khz, where the machine's strongest is 1024, online or not */
	uint64_t switch_ns; /* schedutil's rate limit or the driver's latency, whichever is longer */
	bool controlled;    /* the governor is schedutil */
	char policy[16];    /* its folder in cpufreq; empty if it has none */
	char driver[32], governor[32];
	char why_uncontrolled[256]; /* the cause and the mend */
};

struct machine {
	struct domain *domains; /* by first CPU */
	unsigned domain_count;
	uint16_t cache_of[GRACE_CPUS_MAX]; /* the first CPU that shares this one's last-level cache */
	uint32_t reference_khz; /* max_khz of the strongest CPU, whose cycle is the unit of demand */
};

/* power_table is a file's path, or empty. */
int machine_read(struct machine *ret, const char *sysfs, const char *power_table, struct problem *problem);
bool machine_equal(const struct machine *a, const struct machine *b);
void machine_free(struct machine *machine);

/* Whether a domain is the first of those that differ only in their CPUs, and if so, the CPUs of them all. */
bool machine_kind(const struct machine *machine, unsigned index, cpu_set_t *ret_cpus);

const char *power_source_name(enum power_source source); /* configured, energy-model, assumed */
