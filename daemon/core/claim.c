// SPDX-License-Identifier: GPL-2.0-only
#include "core/claim.h"

#include <math.h>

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

struct claim_server claim_total(const struct claim *claim)
{
	struct claim_server total = { 0 };

	for_each_server(server, claim) {
		total.part += server->part;
		total.held_khz += server->held_khz;
		total.budget_khz += server->budget_khz;
		total.spare_khz += server->spare_khz;
	}
	return total;
}

unsigned claim_width(const struct claim *claim)
{
	return claim->width < 1 ? 1 : claim->width > GRACE_SERVERS_MAX ? GRACE_SERVERS_MAX : claim->width;
}

bool claim_may_use(const struct claim *claim, const struct capacity *capacity, unsigned index, unsigned cpu)
{
	return capacity->cpus[cpu].speeds && CPU_ISSET(cpu, index ? claim->reachable : claim->allowed);
}

bool claim_may_add(const struct claim *claim, const struct capacity *capacity, unsigned cpu)
{
	if (!claim_may_use(claim, capacity, claim->server_count, cpu))
		return false;
	for_each_server(server, claim)
		if (server->cpu == cpu)
			return false;
	return claim->server_count < GRACE_SERVERS_MAX;
}

double claim_top_khz(const struct claim *claim, const struct capacity *capacity)
{
	double cpus_a_khz = 0;

	for_each_server(server, claim)
		cpus_a_khz += capacity_time_cpus(capacity, server->cpu, server->part);
	return 1 / cpus_a_khz;
}

double capacity_of_user_khz(const struct capacity *capacity, uid_t uid)
{
	double sum = 0;

	for (unsigned cpu = 0; cpu < capacity->cpu_count; cpu++)
		sum += capacity_top_khz(capacity, cpu);
	return sum * (uid ? capacity->user_share : capacity->max_utilization);
}

double capacity_left_khz(const struct capacity *capacity, unsigned cpu, double cpu_khz, double core_khz)
{
	double limit_khz = capacity_khz(capacity, cpu);

	return fmax(fmin(limit_khz - cpu_khz, SMT_YIELD * limit_khz - core_khz), 0);
}
