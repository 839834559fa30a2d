// SPDX-License-Identifier: GPL-2.0-only
/*
 * Capacity goes out in rounds: what each claim already holds, then its lowest level, then better levels, then
 * guesses and spare. Utility is only ever compared among one user's claims, so no number can buy another's
 * share.
 */
#include "core/allocate.h"

#include <errno.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

/* The part of a CPU's free capacity that claims of unknown demand get as budget. The rest is spare. */
#define PROVISIONAL_PART 0.7
#define ROUNDING 1e-9
/* Under a quota the knapsack weighs time, as the demand that would take as long on a CPU of this speed. */
#define NOMINAL_KHZ 1e6

struct user {
	uid_t uid;
	double free_khz;
	unsigned takers;
};

/* A claim, or one of its servers, as the knapsack sees it. */
struct entry {
	struct claim *claim;
	struct claim_server *server; /* NULL for the whole claim */
	struct entry *whole;
	struct user *user;
	double part;
	double floor_khz; /* what it has of its lowest level */
	double limit_khz; /* a whole claim's heaviest level, by its critical path and its quotas */
	unsigned level;
	bool cut_short;            /* it has less than its lowest level, and so no choice */
	const struct quota *quota; /* that it is being fitted into, or NULL */
};

/* One user's entries: on one CPU, under one quota, or their whole claims. */
struct party {
	struct entry **entries;
	unsigned count;
	double floor_khz, extra_khz;
};

struct round {
	const struct capacity *capacity;
	struct entry wholes[GRACE_TASKS_MAX];
	struct entry under_quota[GRACE_TASKS_MAX];
	unsigned whole_count, server_count, quota_depths;
	struct user users[GRACE_TASKS_MAX];
	struct shelf groups[GRACE_TASKS_MAX];
	struct party parties[GRACE_TASKS_MAX];
	double free_khz[GRACE_CPUS_MAX];
	unsigned takers[GRACE_CPUS_MAX];
	struct entry *order[GRACE_TASKS_MAX * GRACE_SERVERS_MAX];
	struct entry servers[]; /* in the order of their claims */
};

#define for_each_entry(e, entries, count) for (struct entry *e = (entries); e < (entries) + (count); e++)

static double demand_khz(const struct entry *e, unsigned level)
{
	return e->claim->levels[level].weight * e->part;
}

static void grow_to(struct round *r, const struct entry *e, double khz)
{
	double *cpu_free_khz = &r->free_khz[e->server->cpu];
	double more_khz = fmax(fmin(khz - e->server->budget_khz, fmin(*cpu_free_khz, e->user->free_khz)), 0);

	if (e->claim->quota) {
		double top_khz = capacity_top_khz(r->capacity, e->server->cpu);

		more_khz = fmin(more_khz, quota_left_cpus(e->claim->quota) * top_khz);
		quota_use(e->claim->quota, capacity_time_cpus(r->capacity, e->server->cpu, more_khz));
	}
	e->server->budget_khz += more_khz;
	*cpu_free_khz -= more_khz;
	e->user->free_khz -= more_khz;
}

static void enter_claim(struct round *r, struct claim *claim, struct user *user)
{
	struct entry *whole = &r->wholes[r->whole_count++];
	double strongest_khz = 0;

	for_each_server(server, claim)
		strongest_khz = fmax(strongest_khz, capacity_khz(r->capacity, server->cpu));
	*whole = (struct entry){
		claim,
		.whole = whole,
		user,
		1,
		.limit_khz = claim->path_share > 0
				     ? fmax(strongest_khz / claim->path_share, claim_lowest_khz(claim))
				     : INFINITY,
		claim->level,
	};
	quota_clear(claim->quota);
	if (claim->quota && claim->quota->depth >= r->quota_depths)
		r->quota_depths = claim->quota->depth + 1;
	for_each_server(server, claim) {
		struct entry *e = &r->servers[r->server_count++];

		server->budget_khz = server->spare_khz = 0;
		*e = *whole;
		e->server = server;
		e->part = server->part;
	}
}

static void enter(struct round *r, struct claim *claims, unsigned count)
{
	unsigned user_count = 0;

	r->whole_count = r->server_count = r->quota_depths = 0;
	for (unsigned cpu = 0; cpu < r->capacity->cpu_count; cpu++)
		r->free_khz[cpu] = capacity_khz(r->capacity, cpu);
	for (struct claim *claim = claims; claim < claims + count; claim++) {
		struct user *user = r->users;
		double lowest_khz = claim_lowest_khz(claim);

		for (claim->level = 0; claim->levels[claim->level].weight > lowest_khz;)
			claim->level++;
		if (!claim->server_count)
			continue;
		while (user < r->users + user_count && user->uid != claim->uid)
			user++;
		if (user == r->users + user_count)
			r->users[user_count++] =
				(struct user){ claim->uid, capacity_of_user_khz(r->capacity, claim->uid) };
		enter_claim(r, claim, user);
	}
}

static void grant_floors(struct round *r)
{
	for_each_entry(e, r->servers, r->server_count)
		grow_to(r, e, fmin(demand_khz(e, e->level), e->server->held_khz));
	for_each_entry(e, r->servers, r->server_count) {
		if (!e->claim->suspect)
			grow_to(r, e, demand_khz(e, e->level));
		e->floor_khz = e->server->held_khz = e->server->budget_khz;
		e->whole->floor_khz += e->floor_khz;
		e->whole->cut_short |= e->floor_khz < demand_khz(e, e->level) * (1 - ROUNDING);
	}
}

/* An entry's choices, in `items`: its part of each level. Those out of its reach are too heavy to choose. */
static struct shelf shelf_of(const struct entry *e, struct item *items, double too_heavy_khz)
{
	const struct claim *claim = e->claim;

	if (e->whole->cut_short) {
		*items = (struct item){ e->floor_khz };
		return (struct shelf){ items, 1 };
	}
	for (unsigned i = 0; i < claim->level_count; i++)
		items[i] = (struct item){ claim->levels[i].weight > e->whole->limit_khz ? too_heavy_khz
											: demand_khz(e, i),
					  claim->levels[i].value };
	return (struct shelf){ items, claim->level_count };
}

/* Gives a party the levels of most utility within extra_khz of its floors. */
static int choose_levels(struct round *r, struct party *party, double extra_khz)
{
	double khz = party->floor_khz + extra_khz;
	struct packing packing;
	struct item *items;
	size_t used = 1;
	int error;

	for (unsigned i = 0; i < party->count; i++)
		used += party->entries[i]->claim->level_count;
	items = malloc(used * sizeof(*items));
	if (!items)
		return -ENOMEM;
	used = 0;
	for (unsigned i = 0; i < party->count; i++) {
		r->groups[i] = shelf_of(party->entries[i], items + used, 2 * khz + 1);
		used += r->groups[i].count;
	}
	error = knapsack_solve(r->groups, party->count, khz, &packing);
	free(items);
	if (error == -ENOMEM)
		return error;
	for (unsigned i = 0; i < party->count; i++)
		if (!party->entries[i]->whole->cut_short)
			party->entries[i]->level = r->groups[i].chosen;
	party->extra_khz = packing.weight - party->floor_khz;
	return 0;
}

static unsigned cpu_of(const struct entry *e)
{
	return e->server ? e->server->cpu : 0;
}

/* Whether they draw on the same CPU or the same quota. */
static bool is_same_pool(const struct entry *x, const struct entry *y)
{
	return x->quota == y->quota && cpu_of(x) == cpu_of(y);
}

static int by_pool_and_user(const void *a, const void *b)
{
	const struct entry *x = *(struct entry *const *)a, *y = *(struct entry *const *)b;

	if (x->quota != y->quota)
		return (uintptr_t)x->quota < (uintptr_t)y->quota ? -1 : 1;
	if (cpu_of(x) != cpu_of(y))
		return (int)cpu_of(x) - (int)cpu_of(y);
	return x->user != y->user ? (int)(x->user - y->user) : (int)(x - y);
}

static int by_extra(const void *a, const void *b)
{
	const struct party *x = a, *y = b;

	return (x->extra_khz > y->extra_khz) - (x->extra_khz < y->extra_khz);
}

/* Puts those that have a part into r->order, each party together. Returns the end. */
static struct entry **sort_into_parties(struct round *r, struct entry *entries, unsigned count)
{
	struct entry **end = r->order;

	for_each_entry(e, entries, count)
		if (e->part > 0)
			*end++ = e;
	qsort(r->order, end - r->order, sizeof(struct entry *), by_pool_and_user);
	return end;
}

static struct party party_at(struct entry **first, struct entry **end)
{
	struct party party = { first };

	for (struct entry **e = first; e < end && (*e)->user == (*first)->user && is_same_pool(*e, *first);
	     e++) {
		party.count++;
		party.floor_khz += (*e)->floor_khz;
		party.extra_khz += (*e)->whole->cut_short ? 0 : demand_khz(*e, (*e)->level) - (*e)->floor_khz;
	}
	return party;
}

/* What the pool that an entry draws on has for better levels. */
static double room_of_pool_khz(const struct round *r, const struct entry *e)
{
	if (e->quota)
		return (quota_left_cpus(e->quota) + ROUNDING) * NOMINAL_KHZ;
	return r->free_khz[cpu_of(e)] -
	       capacity_khz(r->capacity, cpu_of(e)) * (1 - r->capacity->upgrade_share);
}

/* Where users' wishes overfill a pool they get equal parts, and the modest leave the rest to the others. */
static int upgrade_within_pools(struct round *r, struct entry *entries, unsigned entry_count)
{
	struct entry **e = r->order, **end = sort_into_parties(r, entries, entry_count);

	while (e < end) {
		const struct entry *first = *e;
		double room_khz = room_of_pool_khz(r, first);
		unsigned count = 0;

		for (; e < end && is_same_pool(*e, first); e += r->parties[count++].count)
			r->parties[count] = party_at(e, end);
		qsort(r->parties, count, sizeof(*r->parties), by_extra);
		for (struct party *p = r->parties; p < r->parties + count; p++) {
			double part_khz = fmax(room_khz, 0) / (r->parties + count - p);

			if (p->extra_khz > part_khz && choose_levels(r, p, part_khz) < 0)
				return -ENOMEM;
			room_khz -= p->extra_khz;
		}
	}
	return 0;
}

/* A whole claim as a quota sees it, at the best level that it may still have. */
static struct entry entry_under(const struct round *r, const struct entry *whole, const struct quota *quota)
{
	const struct item *levels = whole->claim->levels;
	struct entry e = *whole;

	e.quota = quota;
	e.part = NOMINAL_KHZ / claim_top_khz(e.claim, r->capacity);
	e.floor_khz *= e.part;
	for (unsigned i = 0; i < e.claim->level_count; i++)
		if (levels[i].weight <= e.limit_khz && levels[i].value > levels[e.level].value)
			e.level = i;
	return e;
}

/* From the innermost outwards. Each choice becomes a limit, so that no later one can undo it. */
static int limit_to_quotas(struct round *r)
{
	for (unsigned depth = r->quota_depths; depth--;) {
		unsigned count = 0;

		for_each_entry(whole, r->wholes, r->whole_count)
			for_each_quota(q, whole->claim->quota)
				if (q->depth == depth && !whole->cut_short)
					r->under_quota[count++] = entry_under(r, whole, q);
		if (upgrade_within_pools(r, r->under_quota, count) < 0)
			return -ENOMEM;
		for_each_entry(e, r->under_quota, count)
			e->whole->limit_khz = e->claim->levels[e->level].weight;
	}
	return 0;
}

static int upgrade_within_shares(struct round *r)
{
	struct entry **end = sort_into_parties(r, r->wholes, r->whole_count);
	struct party party;

	for (struct entry **e = r->order; e < end; e += party.count) {
		party = party_at(e, end);
		if (choose_levels(r, &party, (*e)->user->free_khz) < 0)
			return -ENOMEM;
	}
	for_each_entry(e, r->servers, r->server_count)
		e->level = e->whole->level;
	return 0;
}

/* A claim runs at one level on all its CPUs: the lightest that any of them chose. */
static void grant_levels(struct round *r)
{
	const struct claim *last = NULL;

	for_each_entry(e, r->servers, r->server_count) {
		const struct item *levels = e->claim->levels;

		if (e->part > 0 &&
		    (e->claim != last || levels[e->level].weight < levels[e->claim->level].weight)) {
			e->claim->level = e->level;
			last = e->claim;
		}
	}
	for_each_entry(e, r->servers, r->server_count)
		if (!e->whole->cut_short)
			grow_to(r, e, demand_khz(e, e->claim->level));
}

static bool wants_more(const struct entry *e)
{
	return e->part > 0 && (e->claim->unknown || e->whole->cut_short);
}

/* An equal part of what its CPU has left, within an equal part of what its user and each quota have. */
static double spare_of_khz(const struct round *r, const struct entry *e)
{
	double khz = fmin(r->free_khz[cpu_of(e)] / r->takers[cpu_of(e)], e->user->free_khz / e->user->takers);

	for_each_quota(q, e->claim->quota)
		khz = fmin(khz,
			   (q->cpus - q->used_cpus) / q->takers * capacity_top_khz(r->capacity, cpu_of(e)));
	return fmax(khz, 0);
}

static void find_spare(struct round *r, bool for_everyone)
{
	for_each_entry(e, r->servers, r->server_count) {
		r->takers[cpu_of(e)] = e->user->takers = 0;
		for_each_quota(q, e->claim->quota)
			q->takers = 0;
	}
	for_each_entry(e, r->servers, r->server_count) {
		r->takers[cpu_of(e)] += for_everyone || wants_more(e);
		e->user->takers += for_everyone || wants_more(e);
		for_each_quota(q, e->claim->quota)
			q->takers += for_everyone || wants_more(e);
	}
	for_each_entry(e, r->servers, r->server_count)
		if (for_everyone || wants_more(e))
			e->server->spare_khz = spare_of_khz(r, e);
}

static void grant_guesses(struct round *r)
{
	find_spare(r, false);
	for_each_entry(e, r->servers, r->server_count) {
		double khz = e->server->budget_khz + PROVISIONAL_PART * e->server->spare_khz;

		if (wants_more(e))
			grow_to(r, e, e->claim->unknown ? khz : fmin(khz, demand_khz(e, e->claim->level)));
	}
}

int allocate(struct claim *claims, unsigned count, const struct capacity *capacity)
{
	size_t server_count = 0;
	struct round *r;
	int error;

	for (unsigned i = 0; i < count; i++)
		server_count += claims[i].server_count;
	r = count <= GRACE_TASKS_MAX ? malloc(sizeof(*r) + server_count * sizeof(*r->servers)) : NULL;
	if (!r)
		return -ENOMEM;
	r->capacity = capacity;
	enter(r, claims, count);
	grant_floors(r);
	error = limit_to_quotas(r);
	if (!error)
		error = upgrade_within_shares(r);
	if (!error)
		error = upgrade_within_pools(r, r->servers, r->server_count);
	if (!error)
		grant_levels(r);
	grant_guesses(r);
	find_spare(r, true);
	free(r);
	return error;
}
