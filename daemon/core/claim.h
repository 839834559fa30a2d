/* SPDX-License-Identifier: GPL-2.0-only */
/* What a reservation asks of the CPUs, and what they can give. Demands are in kHz of the strongest CPU. */
#pragma once

#include <sched.h>
#include <sys/types.h>

#include "core/knapsack.h"
#include "core/power.h"
#include "core/quota.h"
#include "grace/speed.h"

/* What a reservation of unknown demand must find free to be admitted, as a share of a CPU. */
#define UNKNOWN_SHARE 0.0005

#define SMT_YIELD ((double)SMT_YIELD_Q10 / Q10)

/* A claim's part of one CPU. */
struct claim_server {
	unsigned cpu;
	double part;     /* of the claim's demand; 0 for a CPU of which it uses only what is spare */
	double held_khz; /* of its lowest level's demand; no other claim's growth takes this away */
	double budget_khz, spare_khz;
};

struct claim {
	uid_t uid;
	const cpu_set_t *allowed;  /* for its first server: its owner's affinity */
	const struct item *levels; /* demand and utility */
	unsigned level_count;
	const cpu_set_t *reachable; /* for the others: that of any of its threads */
	unsigned width;             /* the CPUs that a job could keep busy; 0 is 1 */
	double path_share;          /* a job's critical path over its work; 0 if unknown */
	bool unknown;               /* its demand */
	bool guessed;               /* its lowest level's demand, from nothing but another level's */
	bool suspect;               /* it takes far more than it declared, so it grows after everyone else */
	struct quota *quota;        /* the innermost over its owner, or NULL */

	/* Kept from one allocation to the next. The first is on a CPU that its owner may use. */
	struct claim_server servers[GRACE_SERVERS_MAX];
	unsigned server_count;

	unsigned level; /* the answer, with the servers' budgets */
};

struct cpu_capacity {
	const struct power_table *speeds; /* the efficient ones; NULL if it is offline */
	unsigned core;                    /* the first CPU of its SMT core */
	unsigned clock;                   /* the first CPU that shares its speed */
};

struct capacity {
	const struct cpu_capacity *cpus;
	unsigned cpu_count;
	double max_utilization, user_share;
	double upgrade_share; /* of max_utilization, that levels above the lowest may fill */
	bool has_changed;     /* so a claim may have to move through no act of its own */
};

#define for_each_server(server, claim)                                   \
	for (__typeof__(&(claim)->servers[0]) server = (claim)->servers; \
	     server < (claim)->servers + (claim)->server_count; server++)

double claim_lowest_khz(const struct claim *claim);
double claim_wish_khz(const struct claim *claim);

/* Its servers added up. */
struct claim_server claim_total(const struct claim *claim);

/* How many CPUs it should have a budget on, if it may use that many. */
unsigned claim_width(const struct claim *claim);

/* Whether its server of this index may be on this CPU, whatever its others are on. */
bool claim_may_use(const struct claim *claim, const struct capacity *capacity, unsigned index, unsigned cpu);

/* Whether its next server may be on this CPU. */
bool claim_may_add(const struct claim *claim, const struct capacity *capacity, unsigned cpu);

/* What a quota of one CPU is worth to it: the top speed of its CPUs, by their parts of its demand. */
double claim_top_khz(const struct claim *claim, const struct capacity *capacity);

static inline double capacity_top_khz(const struct capacity *capacity, unsigned cpu)
{
	const struct power_table *speeds = capacity->cpus[cpu].speeds;

	return speeds ? power_top_khz(speeds) : 0;
}

static inline double capacity_khz(const struct capacity *capacity, unsigned cpu)
{
	return capacity_top_khz(capacity, cpu) * capacity->max_utilization;
}

/* The share of a CPU's time that this demand takes at its top speed. */
static inline double capacity_time_cpus(const struct capacity *capacity, unsigned cpu, double khz)
{
	return capacity->cpus[cpu].speeds ? khz / capacity_top_khz(capacity, cpu) : 0;
}

double capacity_of_user_khz(const struct capacity *capacity, uid_t uid);

/* What is left of a CPU that has cpu_khz on it, and core_khz on it and its siblings together. */
double capacity_left_khz(const struct capacity *capacity, unsigned cpu, double cpu_khz, double core_khz);
