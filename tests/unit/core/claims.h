/* SPDX-License-Identifier: GPL-2.0-only */
/* A machine of CPUs at 1000 MHz, and the claims on it. */
#pragma once

#include "core/admit.h"
#include "core/allocate.h"
#include "core/place.h"
#include "speeds.h"

#define CPUS 4
#define CPUS_MAX 24
#define CLAIMS_MAX 32
#define LEVELS_MAX 5
#define MHZ 1000.0 /* in kHz */
#define ROUNDING_KHZ 0.01

#define ROOT 0
#define ALICE 1000
#define BOB 1001

/* These take the levels as { demand, utility }. */
#define JOIN(uid, ...) JOIN_WIDE(uid, 1, __VA_ARGS__)
#define JOIN_WIDE(uid, width, ...)                            \
	join_wide(uid, width, (struct item[]){ __VA_ARGS__ }, \
		  sizeof((struct item[]){ __VA_ARGS__ }) / sizeof(struct item))

static struct power_table standard_speeds, little_speeds;
static struct cpu_capacity cpus[CPUS_MAX];
static struct capacity capacity;
static cpu_set_t everywhere;
static struct claim claims[CLAIMS_MAX];
static struct item claim_levels[CLAIMS_MAX][LEVELS_MAX];
static unsigned claim_count;
static struct refusal refusal;

/* Each CPU is a core with a clock of its own. */
static inline void start_machine(unsigned cpu_count, double max_utilization, double user_share)
{
	standard_speeds = cubic_speeds(5, 1000000, 1000);
	little_speeds = cubic_speeds(4, 400000, 10);
	for (unsigned cpu = 0; cpu < CPUS_MAX; cpu++) {
		cpus[cpu] = (struct cpu_capacity){ &standard_speeds, cpu, cpu };
		CPU_SET(cpu, &everywhere);
	}
	capacity = (struct capacity){ cpus, cpu_count, max_utilization, user_share, 1 };
	claim_count = 0;
}

/* Makes siblings of 0 and 1, of 2 and 3, and so on. */
static inline void pair_cpus(void)
{
	for (unsigned cpu = 0; cpu < capacity.cpu_count; cpu++)
		cpus[cpu].core = cpus[cpu].clock = cpu & ~1U;
}

static inline void make_little_from(unsigned first)
{
	for (unsigned cpu = first; cpu < capacity.cpu_count; cpu++)
		cpus[cpu].speeds = &little_speeds;
}

static inline const cpu_set_t *only(unsigned cpu)
{
	static cpu_set_t sets[CPUS_MAX];

	CPU_SET(cpu, &sets[cpu]);
	return &sets[cpu];
}

static inline bool join_claim(struct claim claim)
{
	for (unsigned i = 0; i < claim.level_count; i++)
		claim_levels[claim_count][i] = claim.levels[i];
	claim.levels = claim_levels[claim_count];
	claims[claim_count] = claim;
	if (!admit(claims, claim_count + 1, &capacity, &refusal))
		return false;
	claim_count++;
	return true;
}

static inline bool join_wide(uid_t uid, unsigned width, const struct item *levels, unsigned count)
{
	return join_claim((struct claim){ uid, &everywhere, levels, count, &everywhere, width });
}

static inline bool join(uid_t uid, const struct item *levels, unsigned count)
{
	return join_wide(uid, 1, levels, count);
}

/* Adds a claim of root's that cannot move. */
static inline void occupy(unsigned cpu, double khz)
{
	assert_true(join_claim((struct claim){ ROOT, only(cpu), &(struct item){ khz, 1 }, 1, only(cpu) }));
}

static inline void adapt(void)
{
	place(claims, claim_count, &capacity);
	assert_int_equal(allocate(claims, claim_count, &capacity), 0);
}

static inline unsigned only_cpu_of(const struct claim *claim)
{
	assert_int_equal(claim->server_count, 1);
	return claim->servers[0].cpu;
}

/* A bit for each CPU that has a part of its demand. */
static inline unsigned cpus_of(const struct claim *claim)
{
	unsigned mask = 0;

	for_each_server(server, claim)
		mask |= (unsigned)(server->part > 0) << server->cpu;
	return mask;
}

static inline double budget_on_khz(const struct claim *claim, unsigned cpu)
{
	for_each_server(server, claim)
		if (server->cpu == cpu)
			return server->budget_khz;
	return 0;
}
