// SPDX-License-Identifier: GPL-2.0-only
/*
 * Capacity goes out in rounds: what each task already holds, then its lowest level, then better levels, then
 * guesses and spare. Utility is only ever compared among one user's tasks, so no number can buy another's
 * share.
 */
#include "core/allocate.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

/* Of what is left on a CPU, the part that tasks of unknown demand get as budget. The rest is everyone's
 * spare. */
#define PROVISIONAL_PART 0.7

struct user {
	uid_t uid;
	double free_khz;
	unsigned tasks;
};

struct entry {
	struct claim *claim;
	struct user *user;
	struct item floor; /* its only choice while even its lowest level is cut short */
	bool cut_short;
};

/* One user's tasks on one CPU. */
struct party {
	struct entry **entries;
	unsigned count;
	double floor_khz, extra_khz;
};

struct round {
	const struct capacity *capacity;
	unsigned count;
	struct entry entries[GRACE_TASKS_MAX], *order[GRACE_TASKS_MAX];
	struct user users[GRACE_TASKS_MAX];
	struct shelf groups[GRACE_TASKS_MAX];
	struct party parties[GRACE_TASKS_MAX];
	double free_khz[GRACE_CPUS_MAX];
	unsigned takers[GRACE_CPUS_MAX];
};

static void charge(struct round *r, const struct entry *e, double khz)
{
	r->free_khz[e->claim->cpu] -= khz;
	e->user->free_khz -= khz;
}

static void grow_to(struct round *r, const struct entry *e, double khz)
{
	double more = fmax(
		fmin(khz - e->claim->budget_khz, fmin(r->free_khz[e->claim->cpu], e->user->free_khz)), 0);

	e->claim->budget_khz += more;
	charge(r, e, more);
}

static void enter(struct round *r, struct claim *claims, unsigned count)
{
	unsigned user_count = 0;

	r->count = 0;
	for (unsigned cpu = 0; cpu < r->capacity->cpu_count; cpu++)
		r->free_khz[cpu] = capacity_khz(r->capacity, cpu);
	for (struct claim *claim = claims; claim < claims + count; claim++) {
		struct user *user = r->users;
		double lowest_khz = claim_lowest_khz(claim);

		claim->budget_khz = claim->spare_khz = 0;
		for (claim->level = 0; claim->levels[claim->level].weight > lowest_khz;)
			claim->level++;
		if (claim->cpu < 0)
			continue;
		while (user < r->users + user_count && user->uid != claim->uid)
			user++;
		if (user == r->users + user_count)
			r->users[user_count++] =
				(struct user){ claim->uid, capacity_of_user_khz(r->capacity, claim->uid) };
		user->tasks++;
		r->entries[r->count] = (struct entry){ claim, user, .floor.weight = lowest_khz };
		r->order[r->count] = &r->entries[r->count];
		r->count++;
	}
}

static void grant_floors(struct round *r)
{
	struct entry *end = r->entries + r->count;

	for (struct entry *e = r->entries; e < end; e++)
		grow_to(r, e, fmin(e->floor.weight, e->claim->held_khz));
	for (struct entry *e = r->entries; e < end; e++) {
		if (!e->claim->suspect)
			grow_to(r, e, e->floor.weight);
		e->cut_short = e->claim->budget_khz < e->floor.weight * (1 - 1e-9);
		e->floor.weight = e->claim->held_khz = e->claim->budget_khz;
	}
}

/* Gives these tasks the levels of most utility within `khz`. Returns their demand, or a negative errno value.
 */
static double choose_levels(struct round *r, struct entry **entries, unsigned count, double khz)
{
	struct packing packing;

	for (unsigned i = 0; i < count; i++) {
		const struct entry *e = entries[i];

		r->groups[i] = e->cut_short ? (struct shelf){ &e->floor, 1 }
					    : (struct shelf){ e->claim->levels, e->claim->level_count };
	}
	if (knapsack_solve(r->groups, count, khz, &packing) == -ENOMEM)
		return -ENOMEM;
	for (unsigned i = 0; i < count; i++) {
		struct claim *claim = entries[i]->claim;

		claim->level = entries[i]->cut_short ? claim->level : r->groups[i].chosen;
		claim->budget_khz = r->groups[i].items[r->groups[i].chosen].weight;
	}
	return packing.weight;
}

static int by_user(const void *a, const void *b)
{
	const struct entry *x = *(struct entry *const *)a, *y = *(struct entry *const *)b;

	return x->user != y->user ? (int)(x->user - y->user) : (int)(x - y);
}

static int by_cpu(const void *a, const void *b)
{
	const struct entry *x = *(struct entry *const *)a, *y = *(struct entry *const *)b;

	return x->claim->cpu != y->claim->cpu ? x->claim->cpu - y->claim->cpu : by_user(a, b);
}

static int by_extra(const void *a, const void *b)
{
	const struct party *x = a, *y = b;

	return (x->extra_khz > y->extra_khz) - (x->extra_khz < y->extra_khz);
}

static struct party party_at(struct entry **entries, struct entry **end, bool one_cpu)
{
	struct party party = { entries };

	for (struct entry **e = entries; e < end && (*e)->user == (*entries)->user; e++, party.count++) {
		if (one_cpu && (*e)->claim->cpu != (*entries)->claim->cpu)
			break;
		party.floor_khz += (*e)->floor.weight;
		party.extra_khz += (*e)->claim->budget_khz - (*e)->floor.weight;
	}
	return party;
}

static int upgrade_within_shares(struct round *r)
{
	struct party party;

	qsort(r->order, r->count, sizeof(struct entry *), by_user);
	for (struct entry **e = r->order; e < r->order + r->count; e += party.count) {
		party = party_at(e, r->order + r->count, false);
		if (choose_levels(r, e, party.count, party.floor_khz + (*e)->user->free_khz) < 0)
			return -ENOMEM;
	}
	return 0;
}

/* Where the users' wishes overfill a CPU they get equal parts of it, and the modest leave the rest to the
 * others. */
static int upgrade_within_cpus(struct round *r)
{
	struct entry **e = r->order, **end = r->order + r->count;

	qsort(r->order, r->count, sizeof(struct entry *), by_cpu);
	while (e < end) {
		int cpu = (*e)->claim->cpu;
		double room_khz =
			r->free_khz[cpu] - capacity_khz(r->capacity, cpu) * (1 - r->capacity->upgrade_share);
		unsigned count = 0;

		for (; e < end && (*e)->claim->cpu == cpu; e += r->parties[count++].count)
			r->parties[count] = party_at(e, end, true);
		qsort(r->parties, count, sizeof(*r->parties), by_extra);
		for (struct party *p = r->parties; p < r->parties + count; p++) {
			double part_khz = fmax(room_khz, 0) / (r->parties + count - p);

			if (p->extra_khz > part_khz) {
				double khz = choose_levels(r, p->entries, p->count, p->floor_khz + part_khz);

				if (khz < 0)
					return -ENOMEM;
				p->extra_khz = khz - p->floor_khz;
			}
			room_khz -= p->extra_khz;
			charge(r, *p->entries, p->extra_khz);
		}
	}
	return 0;
}

static bool wants_more(const struct entry *e)
{
	return e->claim->unknown || e->cut_short;
}

/* An equal part of what its CPU has left, within an equal part of what its user has. */
static void find_parts(struct round *r, bool everyone)
{
	struct entry *end = r->entries + r->count;

	for (struct entry *e = r->entries; e < end; e++)
		r->takers[e->claim->cpu] = e->user->tasks = 0;
	for (struct entry *e = r->entries; e < end; e++) {
		r->takers[e->claim->cpu] += everyone || wants_more(e);
		e->user->tasks += everyone || wants_more(e);
	}
	for (struct entry *e = r->entries; e < end; e++)
		if (everyone || wants_more(e))
			e->claim->spare_khz = fmax(fmin(r->free_khz[e->claim->cpu] / r->takers[e->claim->cpu],
							e->user->free_khz / e->user->tasks),
						   0);
}

int allocate(struct claim *claims, unsigned count, const struct capacity *capacity)
{
	struct round *r = count <= GRACE_TASKS_MAX ? malloc(sizeof(*r)) : NULL;
	int error;

	if (!r)
		return -ENOMEM;
	r->capacity = capacity;
	enter(r, claims, count);
	grant_floors(r);
	error = upgrade_within_shares(r);
	if (!error)
		error = upgrade_within_cpus(r);

	find_parts(r, false);
	for (struct entry *e = r->entries; e < r->entries + r->count; e++) {
		double khz = e->claim->budget_khz + PROVISIONAL_PART * e->claim->spare_khz;

		if (wants_more(e))
			grow_to(r, e, e->claim->unknown ? khz : fmin(khz, claim_lowest_khz(e->claim)));
	}
	find_parts(r, true);
	free(r);
	return error;
}
