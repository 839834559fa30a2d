// SPDX-License-Identifier: GPL-2.0-only
/* Each CPU's plan and state. */
#include <assert.h>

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
		plan->ladder.khz[i] = description->speeds[i].khz;
		plan->real_khz[i] = description->speeds[i].real_khz;
		plan->mw[i] = description->speeds[i].mw;
	}
	plan->ladder.count = description->speed_count;
	plan->max_khz = description->max_khz;
	plan->worth_q10 = description->cycle_capacity_q10;
	plan->fair_cap_khz = description->best_effort_max_khz;
	plan->switch_ns = description->switch_ns;
	plan->controlled = description->controlled;
	plan->next_in_cache = description->next_in_cache;
}

void scheduler_rescan_cpu(struct scheduler *s, unsigned cpu, bool online)
{
	assert(cpu < s->cpu_count);

	/* While we are attached, the BPF program hears of hotplug first. */
	if (!s->link)
		s->cpu_states[cpu].offline = !online;
	s->cpu_states[cpu].real_khz = 0;
}

/* Best effort's turns must be short beside the shortest period, or one of them would make a job late. */
static uint32_t fair_quantum_ns(const struct scheduler *s, uint64_t shortest_period_ns)
{
	return clamp_s64(shortest_period_ns * s->settings->fair_share_q10 / Q10 / 2, FAIR_QUANTUM_MIN_NS,
			 FAIR_QUANTUM_MAX_NS);
}

void scheduler_set_cpu_loads(struct scheduler *s, const uint32_t *reserved_khz)
{
	uint64_t shortest_ns[GRACE_CPUS_MAX] = { 0 };
	unsigned counts[GRACE_CPUS_MAX] = { 0 };

	for (unsigned id = 0; id < GRACE_TASKS_MAX; id++) {
		unsigned cpu = s->taken[id] ? s->plans[id].cpu : NO_CPU;

		if (cpu == NO_CPU)
			continue;
		if (!counts[cpu] || s->plans[id].bandwidth.period_ns < shortest_ns[cpu])
			shortest_ns[cpu] = s->plans[id].bandwidth.period_ns;
		if (counts[cpu] < NEIGHBOURS_MAX)
			s->cpu_plans[cpu].tasks[counts[cpu]] = id;
		counts[cpu]++;
	}
	for (unsigned cpu = 0; cpu < s->cpu_count; cpu++) {
		struct cpu_plan *plan = &s->cpu_plans[cpu];

		plan->task_count = counts[cpu];
		plan->uniform_khz = reserved_khz[cpu];
		plan->fair_quantum_ns =
			counts[cpu] ? fair_quantum_ns(s, shortest_ns[cpu]) : FAIR_QUANTUM_MAX_NS;
	}
}

struct scheduler_cpu_stats scheduler_cpu_stats(const struct scheduler *s, unsigned cpu)
{
	const struct cpu_state *state = &s->cpu_states[cpu];

	assert(cpu < s->cpu_count);

	return (struct scheduler_cpu_stats){
		.real_khz = state->real_khz,
		.reserved_nj = state->reserved_nj,
		.best_effort_nj = state->fair_nj,
		.best_effort_ns = state->fair_ns,
	};
}
