/* SPDX-License-Identifier: GPL-2.0-only */
/* A frequency domain, as the files of this folder describe it between them. */
#pragma once

#include <sched.h>
#include <stdbool.h>

#include "core/power.h"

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
