/* SPDX-License-Identifier: GPL-2.0-only */
/* A machine of up to four CPUs at 1000 MHz, and the tasks on it. */
#pragma once

#include "core/allocate.h"
#include "speeds.h"

#define CPUS 4
#define CLAIMS_MAX 32
#define LEVELS_MAX 5
#define MHZ 1000.0 /* in kHz */

/* Takes the levels as { demand, utility }. */
#define JOIN(uid, ...)                            \
	join(uid, (struct item[]){ __VA_ARGS__ }, \
	     sizeof((struct item[]){ __VA_ARGS__ }) / sizeof(struct item))

static struct power_table standard_speeds;
static const struct power_table *cpus[CPUS];
static struct capacity capacity;
static cpu_set_t everywhere;
static struct claim claims[CLAIMS_MAX];
static unsigned claim_count;
static struct refusal refusal;

static inline void start_machine(unsigned cpu_count, double max_utilization, double user_share)
{
	standard_speeds = cubic_speeds(5, 1000000, 1000);
	for (unsigned cpu = 0; cpu < CPUS; cpu++) {
		cpus[cpu] = &standard_speeds;
		CPU_SET(cpu, &everywhere);
	}
	capacity = (struct capacity){ cpus, cpu_count, max_utilization, user_share, 1 };
	claim_count = 0;
}

static inline bool join(uid_t uid, const struct item *levels, unsigned count)
{
	static struct item copies[CLAIMS_MAX][LEVELS_MAX];

	for (unsigned i = 0; i < count; i++)
		copies[claim_count][i] = levels[i];
	claims[claim_count] = (struct claim){ uid, &everywhere, copies[claim_count], count, .cpu = -1 };
	if (!admit(claims, claim_count + 1, &capacity, &refusal))
		return false;
	claim_count++;
	return true;
}

static inline void adapt(void)
{
	place(claims, claim_count, &capacity);
	assert_int_equal(allocate(claims, claim_count, &capacity), 0);
}
