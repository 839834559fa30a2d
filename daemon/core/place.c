// SPDX-License-Identifier: GPL-2.0-only
#include "core/place.h"

#include <math.h>

#include "grace/pace.h"

/* A move must save this much, so that estimates which wobble move nothing. */
#define MOVE_GAIN 0.1

/* Unknown demand goes where half of the strongest CPU is free, so that it is learned without misses. */
#define UNKNOWN_WISH 0.5

/* These outweigh any power: its best level does not fit, and not even what it holds does. */
#define COST_CRAMPED 1e12
#define COST_FULL 1e18

/* Factors on the cost of the CPUs that a claim is on. The second outweighs even COST_FULL. */
#define PREFER_TO_STAY (1 - MOVE_GAIN)
#define INSIST_ON_STAYING 1e-30

#define ROUNDING_KHZ 1e-3

/* The demand of the claims' best levels, and what they hold. A core or a clock is named by its first CPU. */
struct loads {
	const struct capacity *capacity;
	double strongest_khz;
	double wish_khz[GRACE_CPUS_MAX], held_khz[GRACE_CPUS_MAX], core_khz[GRACE_CPUS_MAX];
	double clock_khz[GRACE_CPUS_MAX], clock_peak_khz[GRACE_CPUS_MAX];
};

/* What a claim asks of each of its CPUs. */
struct need {
	double wish_khz, held_khz;
	double path_khz; /* that one CPU must offer, for its best level's critical path and for its quotas */
};

static double peak_of_clock_khz(const struct loads *loads, unsigned clock)
{
	double peak_khz = 0;

	for (unsigned cpu = clock; cpu < loads->capacity->cpu_count; cpu++)
		if (loads->capacity->cpus[cpu].clock == clock && loads->wish_khz[cpu] > peak_khz)
			peak_khz = loads->wish_khz[cpu];
	return peak_khz;
}

static void add_wish(struct loads *loads, unsigned cpu, double khz)
{
	const struct cpu_capacity *c = &loads->capacity->cpus[cpu];
	double *peak_khz = &loads->clock_peak_khz[c->clock];
	bool lowers_peak = khz < 0 && loads->wish_khz[cpu] >= *peak_khz;

	loads->wish_khz[cpu] += khz;
	loads->core_khz[c->core] += khz;
	loads->clock_khz[c->clock] += khz;
	*peak_khz = lowers_peak ? peak_of_clock_khz(loads, c->clock) : fmax(*peak_khz, loads->wish_khz[cpu]);
}

static double wish_of(const struct claim *claim, const struct loads *loads)
{
	double most_khz = claim_width(claim) * loads->strongest_khz;

	return claim->unknown ? UNKNOWN_WISH * most_khz : fmin(claim_wish_khz(claim), most_khz);
}

/* A server that has to leave its CPU is in no one's way there. */
static void add_claim(struct loads *loads, const struct claim *claim, double sign)
{
	double wish_khz = wish_of(claim, loads);

	for_each_server(server, claim) {
		if (!claim_may_use(claim, loads->capacity, server - claim->servers, server->cpu))
			continue;
		add_wish(loads, server->cpu, sign * wish_khz * server->part);
		loads->held_khz[server->cpu] += sign * server->held_khz;
	}
}

static double room_to_wish_khz(const struct loads *loads, unsigned cpu)
{
	return capacity_left_khz(loads->capacity, cpu, loads->wish_khz[cpu],
				 loads->core_khz[loads->capacity->cpus[cpu].core]);
}

static double room_to_hold_khz(const struct loads *loads, unsigned cpu)
{
	return fmax(capacity_khz(loads->capacity, cpu) - loads->held_khz[cpu], 0);
}

/* CPUs that share a clock all run at the speed that the busiest needs. */
static double clock_mw(const struct power_table *speeds, double sum_khz, double peak_khz)
{
	return peak_khz > 0 ? power_for_demand_mw(speeds, peak_khz) * sum_khz / peak_khz : 0;
}

/* Lower is better. CPUs where its best level fits go by energy, and all the others after them, by room. */
static double cost_on(const struct loads *loads, unsigned cpu, const struct need *need)
{
	const struct cpu_capacity *c = &loads->capacity->cpus[cpu];
	double limit_khz = capacity_khz(loads->capacity, cpu), others_khz = fmax(loads->wish_khz[cpu], 0);
	double sum_khz = loads->clock_khz[c->clock], peak_khz = loads->clock_peak_khz[c->clock], mw;
	double wish_khz = need->wish_khz;
	bool has_busy_sibling = loads->core_khz[c->core] > others_khz + 1;

	if (wish_khz > room_to_wish_khz(loads, cpu) + ROUNDING_KHZ || need->path_khz > limit_khz)
		return (need->held_khz <= room_to_hold_khz(loads, cpu) + ROUNDING_KHZ ? COST_CRAMPED
										      : COST_FULL) *
		       fmax(others_khz + wish_khz, (loads->core_khz[c->core] + wish_khz) / SMT_YIELD) /
		       limit_khz;
	mw = clock_mw(c->speeds, sum_khz + wish_khz, fmax(peak_khz, others_khz + wish_khz)) -
	     clock_mw(c->speeds, sum_khz, peak_khz);
	/* Beside a sibling the work takes longer. Of two CPUs that cost the same, the emptier is safer. */
	return (mw + 1e-3) * (has_busy_sibling ? 2 / SMT_YIELD : 1) *
	       (1 + 0.5 * MOVE_GAIN * others_khz / limit_khz);
}

static bool has_part_of(const struct claim *claim, unsigned cpu)
{
	for_each_server(server, claim)
		if (server->cpu == cpu)
			return server->part > 0;
	return false;
}

/* Gives it a server on the CPU where this need costs least. False if it may use no more CPUs. */
static bool add_cheapest(struct claim *claim, const struct claim *before, const struct loads *loads,
			 const struct need *need, double stay)
{
	double least = INFINITY;

	for (unsigned cpu = 0; cpu < loads->capacity->cpu_count; cpu++) {
		double cost;

		if (!claim_may_add(claim, loads->capacity, cpu))
			continue;
		cost = cost_on(loads, cpu, need) * (has_part_of(before, cpu) ? stay : 1);
		if (cost < least) {
			least = cost;
			claim->servers[claim->server_count] = (struct claim_server){ cpu };
		}
	}
	claim->server_count += least < INFINITY;
	return least < INFINITY;
}

/* Raises the servers' `part`, in kHz for now, as evenly as their room allows, until they add up to khz. */
static void fill_evenly(struct claim *claim, double khz, const double *room_khz)
{
	double left_khz = khz - claim_total(claim).part;

	for (unsigned open = claim->server_count; open && left_khz > ROUNDING_KHZ;) {
		double each_khz = left_khz / open;

		open = 0;
		for (unsigned i = 0; i < claim->server_count; i++) {
			double more_khz = fmin(each_khz, room_khz[i] - claim->servers[i].part);

			claim->servers[i].part += more_khz;
			left_khz -= more_khz;
			open += claim->servers[i].part < room_khz[i] - ROUNDING_KHZ;
		}
	}
}

/* The claim's servers on one core have equal shares of what that has left. */
static double share_of_core_khz(const struct claim *claim, const struct loads *loads, unsigned cpu)
{
	const struct capacity *capacity = loads->capacity;
	unsigned core = capacity->cpus[cpu].core, sharers = 0;

	for_each_server(server, claim)
		sharers += capacity->cpus[server->cpu].core == core;
	return fmax(SMT_YIELD * capacity_khz(capacity, cpu) - loads->core_khz[core], 0) / sharers;
}

/*
 * Fills the room that no one wishes for, and then the room that no one holds. A claim that moves to a full
 * CPU cannot take what is held there.
 */
static void divide(struct claim *claim, const struct loads *loads, double wish_khz, double held_khz)
{
	double unwished_khz[GRACE_SERVERS_MAX], unheld_khz[GRACE_SERVERS_MAX];
	double khz = fmax(fmax(wish_khz, held_khz), 1), placed_khz;

	for (unsigned i = 0; i < claim->server_count; i++) {
		unsigned cpu = claim->servers[i].cpu;

		unheld_khz[i] = room_to_hold_khz(loads, cpu);
		unwished_khz[i] = fmin(room_to_wish_khz(loads, cpu), share_of_core_khz(claim, loads, cpu));
		unwished_khz[i] = fmin(unwished_khz[i], unheld_khz[i]);
	}
	fill_evenly(claim, khz, unwished_khz);
	fill_evenly(claim, khz, unheld_khz);
	placed_khz = claim_total(claim).part;
	for_each_server(server, claim) {
		server->part =
			placed_khz > ROUNDING_KHZ ? server->part / placed_khz : 1.0 / claim->server_count;
		server->held_khz = fmin(held_khz * server->part, room_to_hold_khz(loads, server->cpu));
	}
}

static bool is_same_kind(const struct capacity *capacity, unsigned cpu, unsigned other)
{
	double top_khz = capacity_top_khz(capacity, cpu), other_khz = capacity_top_khz(capacity, other);

	return !is_faster_kind(top_khz, other_khz) && !is_faster_kind(other_khz, top_khz);
}

/*
 * The budgets are where a heavy job fits. With CPUs of another kind beside them, a light job can run on slow
 * ones alone, and a heavier one than the budgets allow for can borrow fast ones. One CPU of a core is enough.
 */
static void add_other_kinds(struct claim *claim, const struct capacity *capacity)
{
	unsigned width = claim->server_count;

	for (unsigned cpu = 0; width > 1 && cpu < capacity->cpu_count; cpu++) {
		bool has_sibling = false;
		unsigned alike = 0;

		if (!claim_may_add(claim, capacity, cpu))
			continue;
		for_each_server(server, claim) {
			alike += is_same_kind(capacity, cpu, server->cpu);
			has_sibling |= capacity->cpus[server->cpu].core == capacity->cpus[cpu].core;
		}
		if (alike < width && !has_sibling)
			claim->servers[claim->server_count++] = (struct claim_server){ cpu };
	}
}

/* A quota limits time, so on a slow CPU it is worth less. The speed at which all the wishes under it fit. */
static double speed_for_quotas_khz(const struct claim *claim, const struct loads *loads)
{
	double khz = 0;

	for_each_quota(q, claim->quota)
		khz = fmax(khz, loads->strongest_khz * q->used_cpus / q->cpus);
	return khz;
}

/* Gives it new servers in place of those that it had before. Returns what it holds on them. */
static double choose_servers(struct claim *claim, const struct claim *before, struct loads *loads,
			     double stay)
{
	double wish_khz = wish_of(claim, loads), held_khz = claim_total(before).held_khz;
	double path_khz = fmax(wish_khz * claim->path_share, speed_for_quotas_khz(claim, loads));
	unsigned width = claim_width(claim);
	struct need need = { wish_khz / width, held_khz / width, fmin(path_khz, loads->strongest_khz) };

	/* Each server counts as an equal part while the next is chosen, for the sake of cores and clocks. */
	claim->server_count = 0;
	while (claim->server_count < width && add_cheapest(claim, before, loads, &need, stay))
		add_wish(loads, claim->servers[claim->server_count - 1].cpu, need.wish_khz);
	for_each_server(server, claim)
		add_wish(loads, server->cpu, -need.wish_khz);
	divide(claim, loads, wish_khz, held_khz);
	return claim_total(claim).held_khz;
}

/* CPUs chosen one by one may together have no room for what it holds. Then it stays, if that helps. */
static void place_one(struct claim *claim, struct loads *loads)
{
	struct claim before = *claim;
	double held_khz = choose_servers(claim, &before, loads, PREFER_TO_STAY) + ROUNDING_KHZ;

	if (held_khz < claim_total(&before).held_khz && held_khz < claim_lowest_khz(claim)) {
		struct claim staying = before;

		if (choose_servers(&staying, &before, loads, INSIST_ON_STAYING) > held_khz)
			*claim = staying;
	}
	add_other_kinds(claim, loads->capacity);
}

/* In CPUs of the strongest kind. One that may use no CPU wishes for nothing. */
static void add_wishes_to_quotas(struct claim *claims, unsigned count, const struct loads *loads)
{
	double top_khz = loads->strongest_khz / loads->capacity->max_utilization;

	for (struct claim *claim = claims; claim < claims + count; claim++)
		quota_clear(claim->quota);
	for (struct claim *claim = claims; claim < claims + count; claim++)
		if (claim->quota && CPU_COUNT(claim->allowed))
			quota_use(claim->quota, wish_of(claim, loads) / top_khz);
}

void place(struct claim *claims, unsigned count, const struct capacity *capacity)
{
	struct loads loads = { capacity };
	double held_khz[GRACE_TASKS_MAX] = { 0 };

	for (unsigned cpu = 0; cpu < capacity->cpu_count; cpu++)
		loads.strongest_khz = fmax(loads.strongest_khz, capacity_khz(capacity, cpu));
	for (struct claim *claim = claims; claim < claims + count; claim++)
		add_claim(&loads, claim, 1);
	add_wishes_to_quotas(claims, count, &loads);
	/* The newest move first, and so the settled stay. */
	for (struct claim *claim = claims + count; claim-- > claims;) {
		held_khz[claim - claims] = claim_total(claim).held_khz;
		add_claim(&loads, claim, -1);
		place_one(claim, &loads);
		add_claim(&loads, claim, 1);
	}
	/* When a CPU goes, allocate() cuts the newest short, and not whoever happened to be on it. */
	for (unsigned i = 0; capacity->has_changed && i < count; i++)
		for_each_server(server, &claims[i])
			if (!claims[i].suspect)
				server->held_khz = held_khz[i] * server->part;
}
