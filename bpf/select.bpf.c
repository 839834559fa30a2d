// SPDX-License-Identifier: GPL-2.0-only
/* Finding a CPU for a best-effort thread. All of this reads other CPUs without their locks, as hints. */
#include "units.h"

/* So that the cost stays constant on a large machine. Both searches start at the thread's own CPU. */
#define IDLE_SEARCH_MAX 64
#define BUSY_SEARCH_MAX 8

/* A thread that last ran for less, and says that it is about to sleep, is believed. */
#define HANDOVER_BURST_NS (HANDOVER_NS / 4)

#define SPEED_RANKS 8 /* CPUs within about an eighth of each other count as one kind */

/* What draws a thread to an idle CPU, from the least to the most important. */
enum idle_appeal {
	IDLE_SAME_CACHE = 1,
	IDLE_SAME_CPU = 2,
	IDLE_SPEED = 4, /* times a rank */
	IDLE_WHOLE_CORE = 4 * IDLE_SPEED * SPEED_RANKS,
};

INLINE bool is_free(__u32 cpu)
{
	return !cpu_ctx(cpu)->running.busy && !cpu_ctx(cpu)->incoming;
}

/* As in the kernel: the slowest CPU that fits where it knows their capacities, and else the fastest. */
GLOBAL __u32 idle_appeal(__u32 cpu, __u32 prev_cpu, __u64 need_khz)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	__u64 top_khz = freq_table_top_khz(&plan->freqs), fastest_khz = settings.fastest_top_khz | 1;
	__u32 rank = min_u64((top_khz * SPEED_RANKS + fastest_khz / 2) / fastest_khz, SPEED_RANKS);

	if (settings.prefers_slow && need_khz <= top_khz)
		rank = 2 * SPEED_RANKS + 1 - rank;
	return (plan->sibling == cpu || is_free(plan->sibling) ? IDLE_WHOLE_CORE : 0) | rank * IDLE_SPEED |
	       (cpu == prev_cpu ? IDLE_SAME_CPU : 0) |
	       (plan->cache == cpu_plan(prev_cpu)->cache ? IDLE_SAME_CACHE : 0);
}

/* Claims the idle CPU of most appeal, if that is above `least`. */
GLOBAL __u32 claim_idle_cpu(struct task_struct *p TRUSTED, __u32 prev_cpu, __u64 need_khz, __u32 least)
{
	const struct cpumask *idle = scx_bpf_get_idle_cpumask();
	struct choice best = { NO_ID, least };
	__u32 i;

	bpf_for(i, 0, min_u64(cpu_count, IDLE_SEARCH_MAX)) {
		__u32 cpu = (prev_cpu + i) % cpu_count;

		if (is_free(cpu) && bpf_cpumask_test_cpu(cpu, idle) && may_use_cpu(p, cpu))
			choice_offer(&best, cpu, idle_appeal(cpu, prev_cpu, need_khz));
	}
	scx_bpf_put_idle_cpumask(idle);
	return best.cpu != NO_ID && scx_bpf_test_and_clear_cpu_idle(best.cpu) ? best.cpu : NO_ID;
}

INLINE __u64 need_khz_of(const struct task_ctx *t)
{
	return util_khz(util_expected(&t->util), settings.fastest_top_khz);
}

INLINE bool has_two_kinds(void)
{
	return is_faster_kind(settings.fastest_top_khz, settings.slowest_top_khz);
}

/* The higher, the less that a newcomer would get there. */
GLOBAL __u32 crowding(__u32 cpu)
{
	const struct running *running = &cpu_ctx(cpu)->running;

	if (cpu_is_deserted(cpu))
		return ~0U;
	return min_u64(fair_pressure(cpu, running->busy && running->tier != TIER_FAIR ? WEIGHT_DEFAULT : 0),
		       ~0U - 1);
}

/* A thread leaves its cache only for a CPU that is half as crowded. A new one has nothing there to leave. */
GLOBAL __u32 least_crowded_cpu(struct task_struct *p TRUSTED, __u32 prev_cpu, bool is_new)
{
	struct choice best = { prev_cpu, ~(crowding(prev_cpu) >> !is_new) };

	for (__u32 i = 1; i < BUSY_SEARCH_MAX && i < cpu_count; i++) {
		__u32 cpu = (prev_cpu + i) % cpu_count;

		if (may_use_cpu(p, cpu) && (is_new || cpu_plan(cpu)->cache == cpu_plan(prev_cpu)->cache))
			choice_offer(&best, cpu, ~crowding(cpu));
	}
	return best.cpu;
}

/* Two threads that take turns are fastest on one CPU, which then never waits for an interrupt. */
GLOBAL bool select_hands_over(struct task_struct *p TRUSTED, __u32 prev_cpu)
{
	__u32 cpu = bpf_get_smp_processor_id();
	const struct cpu_ctx *c = cpu_ctx(cpu);

	return c->running.busy && c->running.bursty && c->running.last_burst_ns < HANDOVER_BURST_NS &&
	       !c->running.served && !c->incoming && !c->fair_waits && !c->reserved_waits &&
	       (cpu == prev_cpu ||
		(cpu_plan(cpu)->cache == cpu_plan(prev_cpu)->cache && may_use_cpu(p, cpu)));
}

GLOBAL __s32 select_fair(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __s32 prev_cpu)
{
	__u32 cpu =
		has_two_kinds() ? claim_idle_cpu(p, prev_cpu, t->is_new ? NEVER : need_khz_of(t), 0) : NO_ID;

	t->to_idle = cpu != NO_ID;
	if (!t->to_idle) {
		bool idle = false;

		/* Whole cores before siblings, and the last CPU before others. */
		cpu = scx_bpf_select_cpu_dfl(p, prev_cpu, 0, &idle);
		t->to_idle = idle;
	}
	return (__s32)(t->to_idle ? cpu : least_crowded_cpu(p, prev_cpu, t->is_new));
}

/* A CPU that has been claimed is marked idle again only once it has been woken. */
INLINE bool call_cpu(__u32 cpu, __u32 from)
{
	if (cpu >= cpu_count)
		return false;
	store_release(cpu_ctx(cpu)->called_by, from + 1);
	scx_bpf_kick_cpu(cpu, SCX_KICK_IDLE);
	return true;
}

GLOBAL bool select_better_core(struct task_struct *p TRUSTED, const struct task_ctx *t NONNULL)
{
	__u32 cpu = cpu_of(p), appeal = idle_appeal(cpu, cpu, need_khz_of(t));

	if (p->nr_cpus_allowed == 1 ||
	    (appeal & IDLE_WHOLE_CORE &&
	     !is_faster_kind(settings.fastest_top_khz, freq_table_top_khz(&cpu_plan(cpu)->freqs))))
		return false;
	return call_cpu(claim_idle_cpu(p, cpu, need_khz_of(t), appeal), cpu);
}

INLINE bool call_idle_cpu(struct task_struct *p)
{
	return cpu_count > 1 && p->nr_cpus_allowed > 1 &&
	       call_cpu(scx_bpf_pick_idle_cpu(p->cpus_ptr, 0), cpu_of(p));
}

GLOBAL int select_call_idle_cpu(struct task_struct *p TRUSTED)
{
	return call_idle_cpu(p);
}

GLOBAL int select_call_for_first(__u32 cpu, __u64 now)
{
	__u32 slot = NO_ID;

	if (cpu_count == 1 || !READ_ONCE(cpu_ctx(cpu)->fair.queued))
		return 0;
	bpf_repeat(BUSY_SEARCH_MAX) {
		__u32 index = tree_next_queue(cpu, &slot);
		struct task_struct *first;

		if (index == NO_ID)
			break;
		first = quota_holds_back(index, now) ? NULL : dsq_peek(node_dsq(index));
		if (first && call_idle_cpu(first))
			break;
	}
	return 0;
}
