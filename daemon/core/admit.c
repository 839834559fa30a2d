// SPDX-License-Identifier: GPL-2.0-only
#include "core/admit.h"

#include <math.h>

/*
 * A lowest level that has never run may cost this much less than its estimate. A newcomer is let in on that
 * chance, which makes the level run. It holds only what is surely free, so a wrong guess costs no one else.
 */
#define GUESS_DOUBT 0.7
#define ROUNDING (1 + 1e-9)

/* What the others hold: at most, and if their guesses turn out light. */
struct held {
	double most_khz, least_khz;
};

struct books {
	struct held cpus[GRACE_CPUS_MAX], cores[GRACE_CPUS_MAX], user;
};

static void add_held(struct held *held, const struct claim *claim, const struct claim_server *server)
{
	held->most_khz += server->held_khz;
	held->least_khz += server->held_khz * (1 - claim->guessed * GUESS_DOUBT);
}

/* Gives the newcomer one more server, on the CPU with the most room. Returns the room; -1 if no CPU. */
static double take_roomiest(struct claim *newcomer, struct books *books, const struct capacity *capacity)
{
	double most_khz = -1;
	unsigned best = 0;
	struct held *core;

	for (unsigned cpu = 0; cpu < capacity->cpu_count; cpu++) {
		double khz = capacity_left_khz(capacity, cpu, books->cpus[cpu].least_khz,
					       books->cores[capacity->cpus[cpu].core].least_khz);

		if (khz > most_khz && claim_may_add(newcomer, capacity, cpu)) {
			most_khz = khz;
			best = cpu;
		}
	}
	if (most_khz < 0)
		return most_khz;
	core = &books->cores[capacity->cpus[best].core];
	newcomer->servers[newcomer->server_count++] = (struct claim_server){
		best, most_khz, capacity_left_khz(capacity, best, books->cpus[best].most_khz, core->most_khz)
	};
	core->least_khz += most_khz;
	core->most_khz += most_khz;
	return most_khz;
}

/* What the others leave of the newcomer's quotas, on its CPUs, if their guesses are light by `doubt`. */
static double quota_left_khz(const struct claim *claims, const struct claim *newcomer,
			     const struct capacity *capacity, double doubt)
{
	if (!newcomer->quota)
		return INFINITY;
	for (const struct claim *claim = claims; claim <= newcomer; claim++)
		quota_clear(claim->quota);
	for (const struct claim *claim = claims; claim < newcomer; claim++) {
		double cpus = 0;

		for_each_server(server, claim)
			cpus += capacity_time_cpus(capacity, server->cpu, server->held_khz);
		quota_use(claim->quota, cpus * (1 - claim->guessed * doubt));
	}
	return quota_left_cpus(newcomer->quota) * claim_top_khz(newcomer, capacity);
}

bool admit(struct claim *claims, unsigned count, const struct capacity *capacity, struct refusal *ret)
{
	struct claim *newcomer = &claims[count - 1];
	double user_khz = capacity_of_user_khz(capacity, newcomer->uid), khz;
	struct books books = { 0 };

	for (const struct claim *claim = claims; claim < newcomer; claim++)
		for_each_server(server, claim) {
			add_held(&books.cpus[server->cpu], claim, server);
			add_held(&books.cores[capacity->cpus[server->cpu].core], claim, server);
			if (claim->uid == newcomer->uid)
				add_held(&books.user, claim, server);
		}

	*ret = (struct refusal){ .need_khz = claim_lowest_khz(newcomer) };
	newcomer->server_count = 0;
	while (ret->cpu_count < claim_width(newcomer) &&
	       (khz = take_roomiest(newcomer, &books, capacity)) >= 0) {
		ret->free_khz += khz;
		ret->cpu_count++;
	}
	ret->why = ret->cpu_count ? REFUSED_CPU_FULL : REFUSED_NO_CPU;
	if (!ret->cpu_count || ret->need_khz > ret->free_khz * ROUNDING)
		return false;
	if (ret->need_khz > (user_khz - books.user.least_khz) * ROUNDING) {
		ret->why = REFUSED_USER_SHARE;
		ret->free_khz = fmax(user_khz - books.user.least_khz, 0);
		return false;
	}

	for_each_server(server, newcomer)
		server->part = ret->free_khz > 0 ? server->part / ret->free_khz : 1.0 / ret->cpu_count;
	khz = quota_left_khz(claims, newcomer, capacity, GUESS_DOUBT);
	if (!newcomer->unknown && ret->need_khz > khz * ROUNDING) {
		ret->why = REFUSED_QUOTA;
		ret->free_khz = khz;
		ret->quota = quota_tightest(newcomer->quota);
		return false;
	}

	khz = fmax(fmin(ret->need_khz, user_khz - books.user.most_khz), 0);
	khz = fmin(khz, quota_left_khz(claims, newcomer, capacity, 0));
	for_each_server(server, newcomer)
		server->held_khz = fmin(server->held_khz, khz * server->part);
	return true;
}
