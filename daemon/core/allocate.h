/* SPDX-License-Identifier: GPL-2.0-only */
/* Global adaptation (§4.1-4.3): a home, a level and a budget for every task. Demands are in kHz. */
#pragma once

#include <sched.h>
#include <sys/types.h>

#include "core/knapsack.h"
#include "core/power.h"

/* What a task of unknown demand must find free to be admitted, as a share of a CPU. */
#define UNKNOWN_SHARE 0.0005

struct claim {
	uid_t uid;
	const cpu_set_t *allowed;
	const struct item *levels; /* demand and utility */
	unsigned level_count;
	bool unknown; /* its demand */
	bool guessed; /* its lowest level's demand, from nothing but another level's */
	bool suspect; /* it takes far more than it declared, so it grows after everyone else */

	/* Kept from one allocation to the next */
	int cpu;         /* -1 for none */
	double held_khz; /* of its lowest level's demand; no other task's growth takes this away */

	/* The answer */
	unsigned level;
	double budget_khz, spare_khz;
};

struct capacity {
	const struct power_table *const *cpus; /* efficient speeds; NULL for an offline CPU */
	unsigned cpu_count;
	double max_utilization, user_share;
	double upgrade_share; /* of max_utilization, that levels above the lowest may fill */
};

struct refusal {
	enum {
		REFUSED_NO_CPU,
		REFUSED_CPU_FULL,
		REFUSED_USER_SHARE
	} why;
	double need_khz, free_khz;
};

double claim_lowest_khz(const struct claim *claim);
double claim_wish_khz(const struct claim *claim);

static inline double capacity_khz(const struct capacity *capacity, unsigned cpu)
{
	const struct power_table *speeds = capacity->cpus[cpu];

	return speeds ? speeds->khz[speeds->count - 1] * capacity->max_utilization : 0;
}

double capacity_of_user_khz(const struct capacity *capacity, uid_t uid);

/* Whether the last claim's lowest level fits beside what the others hold. If so, it now holds that, and has a
 * CPU. */
bool admit(struct claim *claims, unsigned count, const struct capacity *capacity, struct refusal *ret);

/* Moves each task to the CPU where it fits and costs the least energy. */
void place(struct claim *claims, unsigned count, const struct capacity *capacity);

/* The claims are placed, and in order of seniority. Returns 0 or -ENOMEM. */
int allocate(struct claim *claims, unsigned count, const struct capacity *capacity);
