/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Hardware for emulated guests: CPUs whose low speeds really slow every program, whichever scheduler runs it,
 * and a battery and a RAPL counter that follow a power table. `modinfo simcpu.ko` lists the options.
 */
#pragma once

#include <linux/cpufreq.h>
#include <linux/moduleparam.h>
#include <linux/types.h>

#define SPEEDS_MAX 32

/* A kind of CPU. */
struct cluster {
	unsigned int khz[SPEEDS_MAX], busy_mw[SPEEDS_MAX];
	unsigned int count;
	struct cpufreq_frequency_table table[SPEEDS_MAX + 1];
};

extern struct cluster big, little;
extern unsigned int little_cpus, idle_mw;

static inline struct cluster *cluster_of(unsigned int cpu)
{
	return cpu < little_cpus ? &little : &big;
}

static inline unsigned int top_khz(const struct cluster *cluster)
{
	return cluster->khz[cluster->count - 1];
}

/* What one CPU has done at one speed. */
struct residency {
	u64 busy_ns, idle_ns, entries;
};

void cores_init(void);
int cores_start(void);
void core_set_speed(unsigned int cpu, unsigned int speed);
unsigned int core_khz(unsigned int cpu);

/* Up to now, and valid for as many speeds as the CPU has. */
const struct residency *core_residency(unsigned int cpu);

struct energy {
	u64 cpus_pj;    /* all that the CPUs have used */
	u64 drained_pj; /* what the whole machine has used while off mains */
};

extern unsigned int mains;

/* For options that change the draw: the time before a write is charged at the old value. */
extern const struct kernel_param_ops metered_uint_ops;

void meter_start(void);
struct energy meter_read(void);

int driver_start(void);
int battery_start(void);
int rapl_start(void);
