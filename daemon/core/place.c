// SPDX-License-Identifier: GPL-2.0-only
/* Admission and placement: which CPU a task calls home. */
#include <math.h>

#include "core/allocate.h"

/* A move must save this much, so that estimates which wobble move nothing. */
#define MOVE_GAIN 0.1

/* A task of unknown demand goes where half of the strongest CPU is free, so that it is learned without
 * misses. */
#define UNKNOWN_WISH 0.5

/*
 * A lowest level that has never run may cost this much less than its estimate. A newcomer is let in on that
 * chance, which makes the level run. It holds only what is surely free, so a wrong guess costs no one else.
 */
#define GUESS_DOUBT 0.7

double claim_lowest_khz(const struct claim *claim)
{
	double lowest = INFINITY;

	for (unsigned i = 0; i < claim->level_count; i++)
		lowest = claim->levels[i].weight < lowest ? claim->levels[i].weight : lowest;
	return lowest;
}

double claim_wish_khz(const struct claim *claim)
{
	const struct item *best = claim->levels;

	for (unsigned i = 1; i < claim->level_count; i++)
		best = claim->levels[i].value > best->value ? &claim->levels[i] : best;
	return best->weight;
}

double capacity_of_user_khz(const struct capacity *capacity, uid_t uid)
{
	double sum = 0;

	for (unsigned cpu = 0; cpu < capacity->cpu_count; cpu++)
		sum += capacity_khz(capacity, cpu);
	return uid ? sum / capacity->max_utilization * capacity->user_share : sum;
}

static bool may_use(const struct claim *claim, const struct capacity *capacity, int cpu)
{
	return cpu >= 0 && (unsigned)cpu < capacity->cpu_count && capacity->cpus[cpu] &&
	       CPU_ISSET(cpu, claim->allowed);
}

bool admit(struct claim *claims, unsigned count, const struct capacity *capacity, struct refusal *ret)
{
	struct claim *newcomer = &claims[count - 1];
	double held_khz[GRACE_CPUS_MAX] = { 0 }, doubt_khz[GRACE_CPUS_MAX] = { 0 }, user_doubt_khz = 0;
	double user_free_khz = capacity_of_user_khz(capacity, newcomer->uid);
	int best = -1;

	*ret = (struct refusal){ REFUSED_NO_CPU, claim_lowest_khz(newcomer) };
	for (const struct claim *claim = claims; claim < newcomer; claim++) {
		if (claim->cpu < 0)
			continue;
		held_khz[claim->cpu] += claim->held_khz;
		doubt_khz[claim->cpu] += claim->guessed * GUESS_DOUBT * claim->held_khz;
		if (claim->uid == newcomer->uid) {
			user_free_khz -= claim->held_khz;
			user_doubt_khz += claim->guessed * GUESS_DOUBT * claim->held_khz;
		}
	}
	for (int cpu = 0; cpu < (int)capacity->cpu_count; cpu++) {
		double free_khz = fmax(capacity_khz(capacity, cpu) - held_khz[cpu], 0) + doubt_khz[cpu];

		if (may_use(newcomer, capacity, cpu) && (best < 0 || free_khz > ret->free_khz)) {
			best = cpu;
			ret->why = REFUSED_CPU_FULL;
			ret->free_khz = free_khz;
		}
	}
	if (best < 0 || ret->need_khz > ret->free_khz * (1 + 1e-9))
		return false;
	if (ret->need_khz > (user_free_khz + user_doubt_khz) * (1 + 1e-9)) {
		ret->why = REFUSED_USER_SHARE;
		ret->free_khz = fmax(user_free_khz + user_doubt_khz, 0);
		return false;
	}
	newcomer->cpu = best;
	newcomer->held_khz =
		fmax(fmin(ret->need_khz, fmin(ret->free_khz - doubt_khz[best], user_free_khz)), 0);
	return true;
}

struct loads {
	double wish_khz[GRACE_CPUS_MAX], held_khz[GRACE_CPUS_MAX];
	double strongest_khz;
};

static double wish_of(const struct claim *claim, const struct loads *loads)
{
	if (claim->unknown)
		return UNKNOWN_WISH * loads->strongest_khz;
	return fmin(claim_wish_khz(claim), loads->strongest_khz);
}

static void load(struct loads *loads, const struct claim *claim, double sign)
{
	if (claim->cpu < 0)
		return;
	loads->wish_khz[claim->cpu] += sign * wish_of(claim, loads);
	loads->held_khz[claim->cpu] += sign * claim->held_khz;
}

/* Lower is better: where its best level fits, by energy; else where what it holds fits, by room; else by
 * room. */
static double cost_on(unsigned cpu, const struct claim *claim, double wish_khz, const struct loads *loads,
		      const struct capacity *capacity)
{
	double limit_khz = capacity_khz(capacity, cpu), others_khz = fmax(loads->wish_khz[cpu], 0);
	double bias = claim->cpu == (int)cpu ? 1 - MOVE_GAIN : 1;

	if (others_khz + wish_khz <= limit_khz)
		return (power_for_demand_mw(capacity->cpus[cpu], others_khz + wish_khz) -
			power_for_demand_mw(capacity->cpus[cpu], others_khz) + 1e-3) *
		       (1 + 0.5 * MOVE_GAIN * others_khz / limit_khz) * bias;
	return (loads->held_khz[cpu] + claim->held_khz <= limit_khz * (1 + 1e-9) ? 1e12 : 1e18) *
	       (others_khz + wish_khz) / limit_khz * bias;
}

void place(struct claim *claims, unsigned count, const struct capacity *capacity)
{
	struct loads loads = { 0 };

	for (unsigned cpu = 0; cpu < capacity->cpu_count; cpu++)
		loads.strongest_khz = fmax(loads.strongest_khz, capacity_khz(capacity, cpu));
	for (struct claim *claim = claims; claim < claims + count; claim++) {
		if (!may_use(claim, capacity, claim->cpu))
			claim->cpu = -1;
		load(&loads, claim, 1);
	}
	/* The newest move first, and so the settled stay. */
	for (struct claim *claim = claims + count; claim-- > claims;) {
		double least = INFINITY, wish_khz = wish_of(claim, &loads);
		int best = -1;

		load(&loads, claim, -1);
		for (int cpu = 0; cpu < (int)capacity->cpu_count; cpu++) {
			double cost = may_use(claim, capacity, cpu)
					      ? cost_on(cpu, claim, wish_khz, &loads, capacity)
					      : INFINITY;

			if (cost < least) {
				least = cost;
				best = cpu;
			}
		}
		/* A task that moves to a full CPU, by its own affinity or not, cannot take what is held
		 * there. */
		if (best < 0 || best != claim->cpu)
			claim->held_khz =
				best < 0 ? 0
					 : fmin(claim->held_khz,
						fmax(capacity_khz(capacity, best) - loads.held_khz[best], 0));
		claim->cpu = best;
		load(&loads, claim, 1);
	}
}
