/* SPDX-License-Identifier: GPL-2.0-only */
/* The kernel's part behind an imitation of policy0: it keeps requests for limits, and forgets as it does. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "grace/freq_qos.h"

#define LOWEST_KHZ 400000
#define HIGHEST_KHZ 4700000

struct fake_cpufreq {
	uint32_t user_khz[FREQ_LIMITS], thermal_khz;
	bool without_bpf, offline;
	const char *active, *passive; /* what a change of mode puts under CPU, for put_values() */
	unsigned limit_writes;
	unsigned writes_left; /* if not 0, we crash at that write: it and all later ones are lost */
	bool crashed;
};

extern struct fake_cpufreq kernel;

/* These are the policy's files. */
void kernel_boot(const char *policy);

/* Shows the limits in effect, after a change to the requests. */
void kernel_apply(void);
