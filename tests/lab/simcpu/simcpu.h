/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The drivers of a board that the lab's QEMU emulates: cpufreq, a battery and a RAPL counter. QEMU slows the
 * CPUs and meters them. `modinfo simcpu.ko` lists the options.
 */
#pragma once

#include <linux/cpufreq.h>
#include <linux/moduleparam.h>
#include <linux/types.h>

#include "abi.h"

#define SPEEDS_MAX 32

/* A kind of CPU. */
struct cluster {
	unsigned int khz[SPEEDS_MAX], busy_mw[SPEEDS_MAX];
	unsigned int count;
	struct cpufreq_frequency_table table[SPEEDS_MAX + 1];
};

extern struct cluster big, little;
extern unsigned int little_cpus, little_ipc_q10, idle_mw;

static inline struct cluster *cluster_of(unsigned int cpu)
{
	return cpu < little_cpus ? &little : &big;
}

static inline unsigned int top_khz(const struct cluster *cluster)
{
	return cluster->khz[cluster->count - 1];
}

struct energy {
	u64 cpus_pj;    /* all that the CPUs have used */
	u64 drained_pj; /* what the whole machine has used while off mains */
};

extern unsigned int mains;

/* For options that change the draw: the time before a write is charged at the old value. */
extern const struct kernel_param_ops metered_uint_ops;

void meter_start(void);
struct energy meter_read(void);

int publish_invariance(void);
int publish_capacities(void);

int driver_start(void);
int battery_start(void);
int rapl_start(void);
