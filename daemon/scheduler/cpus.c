// SPDX-License-Identifier: GPL-2.0-only
/* Each CPU's plan and stats. */
#include <assert.h>
#include <bpf/bpf.h>
#include <string.h>

#include "scheduler/internal.h"

#define FAIR_QUANTUM_MIN_NS (50 * NS_PER_US)
#define FAIR_QUANTUM_MAX_NS NS_PER_MS

unsigned scheduler_cpu_count(const struct scheduler *s)
{
	return s->cpu_count;
}

void scheduler_set_cpu(struct scheduler *s, unsigned cpu, const struct scheduler_cpu *description)
{
	struct cpu_plan *plan = &s->cpu_plans[cpu];

	assert(cpu < s->cpu_count);
	assert(description->speed_count <= GRACE_SPEEDS_MAX);

	for (unsigned i = 0; i < description->speed_count; i++) {
		plan->freqs.khz[i] = description->speeds[i].khz;
		plan->real_khz[i] = description->speeds[i].real_khz;
		plan->mw[i] = description->speeds[i].mw;
	}
	plan->freqs.count = description->speed_count;
	plan->top_khz = description->top_khz;
	plan->request_khz = description->request_khz;
	plan->cycle_capacity_q10 = description->cycle_capacity_q10;
	plan->fair_cap_khz = description->best_effort_max_khz;
	plan->switch_ns = description->switch_ns;
	plan->latency_ns = description->latency_ns;
	plan->backend = description->backend;
	plan->reports = description->reports;
	plan->cache = description->cache;
	plan->sibling = description->sibling;
	raise_seq(s, &plan->speeds_seq);
}

void scheduler_set_kinds(struct scheduler *s, uint32_t slowest_top_khz, uint32_t fastest_top_khz,
			 bool prefers_slow)
{
	s->settings->slowest_top_khz = slowest_top_khz;
	s->settings->fastest_top_khz = fastest_top_khz;
	s->settings->prefers_slow = prefers_slow;
}

/* Best effort's turns must be short beside the shortest period, or one of them would make a job late. */
static uint32_t fair_quantum_ns(const struct scheduler *s, uint64_t shortest_period_ns)
{
	return clamp_s64(shortest_period_ns * s->settings->fair_share_q10 / Q10 / 2, FAIR_QUANTUM_MIN_NS,
			 FAIR_QUANTUM_MAX_NS);
}

/* The servers that have a budget on one CPU. */
struct tally {
	uint64_t shortest_period_ns;
	unsigned count;
};

static void tally_servers(struct scheduler *s, unsigned id, struct tally *tallies)
{
	const struct reservation_plan *plan = &s->plans[id];

	for (unsigned i = 0; i < plan->placement.count; i++) {
		const struct server_plan *server = &plan->placement.servers[i];
		struct tally *tally = &tallies[server->cpu];

		if (!server->budget_cycles)
			continue;
		if (!tally->count || plan->period_ns < tally->shortest_period_ns)
			tally->shortest_period_ns = plan->period_ns;
		if (tally->count < NEIGHBOURS_MAX)
			s->cpu_plans[server->cpu].neighbours[tally->count] =
				(struct neighbour){ id, min_u64(server->budget_cycles / 1000, UINT32_MAX) };
		tally->count++;
	}
}

void scheduler_set_cpu_loads(struct scheduler *s, const uint32_t *uniform_khz)
{
	struct tally tallies[GRACE_CPUS_MAX] = { 0 };
	bool has_reservations = false;

	for (unsigned id = 0; id < GRACE_TASKS_MAX; id++)
		if (s->taken[id]) {
			tally_servers(s, id, tallies);
			has_reservations |= !s->plans[id].paused || s->plans[id].placement.count;
		}
	s->settings->has_reservations = has_reservations;
	for (unsigned cpu = 0; cpu < s->cpu_count; cpu++) {
		struct cpu_plan *plan = &s->cpu_plans[cpu];

		plan->server_count = tallies[cpu].count;
		plan->uniform_khz = uniform_khz[cpu];
		plan->fair_quantum_ns = tallies[cpu].count
						? fair_quantum_ns(s, tallies[cpu].shortest_period_ns)
						: FAIR_QUANTUM_MAX_NS;
	}
}

struct scheduler_cpu_stats scheduler_cpu_stats(const struct scheduler *s, unsigned cpu)
{
	const struct cpu_stats *stats = &s->cpu_stats[cpu];

	assert(cpu < s->cpu_count);

	return (struct scheduler_cpu_stats){
		.real_khz = stats->real_khz,
		.reserved_nj = stats->reserved_nj,
		.best_effort_nj = stats->fair_nj,
		.best_effort_ns = stats->fair_ns,
		.top_ns = stats->top_ns,
		.top_cycles = stats->top_cycles,
	};
}

void scheduler_cpu_usage(const struct scheduler *s, unsigned cpu, struct scheduler_cpu_usage *ret)
{
	assert(cpu < s->cpu_count);

	memcpy(ret->busy_ns, s->cpu_stats[cpu].busy_ns, sizeof(ret->busy_ns));
	ret->shared_ns = s->cpu_stats[cpu].shared_ns;
}

int scheduler_set_counter(struct scheduler *s, unsigned cpu, int fd)
{
	int r = fd < 0 ? bpf_map_delete_elem(s->counters_map, &cpu)
		       : bpf_map_update_elem(s->counters_map, &cpu, &fd, BPF_ANY);

	if (r >= 0 && fd >= 0)
		r = scheduler_sample_counters(s);
	s->cpu_plans[cpu].counted = fd >= 0 && r >= 0;
	return r;
}

struct limit_wish scheduler_read_wish(struct scheduler *s, unsigned cpu)
{
	raise_seq(s, &s->cpu_plans[cpu].limits_seq);
	return s->cpu_stats[cpu].wish;
}

void scheduler_set_held(struct scheduler *s, unsigned cpu, const struct held_limits *held)
{
	s->cpu_plans[cpu].held = *held;
}
