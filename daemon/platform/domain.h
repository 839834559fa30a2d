/* SPDX-License-Identifier: GPL-2.0-only */
/* A frequency domain, as the files of this folder describe it between them. */
#pragma once

#include <sched.h>
#include <stdbool.h>

#include "core/power.h"
#include "grace/speed.h"

enum power_source {
	POWER_CONFIGURED,
	POWER_ENERGY_MODEL,
	POWER_LEARNED,
	POWER_ASSUMED
};

/* Cores of one design, which draw one power at one speed. They are known by the fastest of them. */
struct kind {
	unsigned domain; /* its index in the machine */
	uint32_t max_khz, capacity;
};

/* CPUs that share a speed: a cpufreq policy, or one CPU that has none. */
struct domain {
	cpu_set_t cpus;            /* online ones; never empty */
	struct power_table speeds; /* within today's limits; if not controlled, the one that load brings */
	struct kind kind;
	enum power_source power_source;
	uint32_t max_khz;     /* cpuinfo_max_freq; 1 GHz with no cpufreq */
	uint32_t request_khz; /* what schedutil's requests are a share of */
	uint32_t capacity;    /* of a CPU at max_khz, where the machine's strongest is 1024, online or not */
	enum speed_backend backend;
	uint64_t switch_ns;  /* the shortest stay at one speed */
	uint64_t latency_ns; /* how long a request may take */
	bool reports;        /* the cpu_frequency tracepoint tells of each change of speed */
	char policy[16];     /* its folder in cpufreq; empty if it has none */
	char driver[32], governor[32];
	char why_uncontrolled[256]; /* the cause and the mend */
};
