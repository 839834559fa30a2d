/* SPDX-License-Identifier: GPL-2.0-only */
/* Moving waiting threads between CPUs: to even out the load, and off a CPU that no longer serves them. */
#pragma once

#include "fair.h"

#define BALANCE_NS (8 * NS_PER_MS)
#define STALE_NS (2 * RESERVED_SLICE_NS)
#define DESERTED_NS (100 * NS_PER_MS)
#define STEAL_NEAR_MAX 16
#define STEAL_FAR_MAX 4

/* Moves those that have waited since before `before_ns` to the one queue that every CPU serves without us. */
STATIC void rescue(__u32 cpu, __u64 before_ns)
{
	struct task_struct *p;
	bool moved = false;
	__u32 queue;

	bpf_for(queue, reserved_queue(cpu), fair_queue(cpu) + 1)
		for_each_queued(p, queue) {
			const struct thread *t = thread_of(p);

			if (t && t->queued_ns < before_ns)
				moved |= queue_move(&___it, p, SCX_DSQ_GLOBAL, 0);
		}
	if (moved)
		scx_bpf_kick_cpu(cpu, SCX_KICK_PREEMPT);
}

/* The kernel does not ask us what an offline CPU should run. */
STATIC void rescue_abandoned(void)
{
	__u32 cpu;

	abandoned = 0;
	bpf_for(cpu, 0, cpu_count)
		if (cpu_state(cpu)->offline)
			rescue(cpu, NEVER);
}

/* It stops asking before it tells us, and in between waits for RCU, which may need a thread in our queues. */
INLINE void rescue_deserted(__u32 cpu, __u64 now)
{
	const struct cpu_state *c = cpu_state(cpu);

	if (c->waiting_ns && now > c->dispatched_ns + DESERTED_NS && !cpu_is_taken(cpu))
		rescue(cpu, now - DESERTED_NS);
}

/* Takes a task from a CPU that is not serving its queues, or that has more than `waiters` in line. */
STATIC bool steal_from(__u32 victim, __u64 now, __s32 waiters)
{
	const struct cpu_state *c = cpu_state(victim);

	if (victim >= cpu_count || !c->waiting_ns)
		return false;
	if (now > c->waiting_ns + STALE_NS || (!waiters && cpu_is_taken(victim)))
		return queue_take(reserved_queue(victim)) || queue_take(fair_queue(victim));
	return scx_bpf_dsq_nr_queued(fair_queue(victim)) > waiters && queue_take(fair_queue(victim));
}

/* The CPU that called for help, then those that share our cache, then a few others in turn. */
STATIC bool steal(__u32 cpu, __u64 now, __s32 waiters)
{
	struct cpu_state *c = cpu_state(cpu);
	__u32 victim = c->steal_from - 1, i;

	c->steal_from = 0;
	if (steal_from(victim, now, waiters))
		return true;
	victim = cpu;
	bpf_for(i, 0, STEAL_NEAR_MAX) {
		victim = cpu_plan(victim)->next_in_cache;
		if (victim == cpu)
			break;
		if (steal_from(victim, now, waiters))
			return true;
	}
	bpf_for(i, 0, STEAL_FAR_MAX) {
		c->rover = (c->rover + 1) % cpu_count;
		if (c->rover != cpu && steal_from(c->rover, now, waiters))
			return true;
	}
	return false;
}

INLINE void call_for_help(struct task_struct *p, __u32 cpu)
{
	__s32 idle = cpu_count > 1 && p->nr_cpus_allowed > 1 ? scx_bpf_pick_idle_cpu(p->cpus_ptr, 0) : -1;

	if (idle < 0)
		return;
	cpu_state(idle)->steal_from = cpu + 1;
	scx_bpf_kick_cpu(idle, SCX_KICK_IDLE);
}

/* Evens out the queues of busy CPUs. A reserved thread is never put behind what this takes. */
INLINE bool balance(__u32 cpu, struct cpu_state *c, __u64 now)
{
	if (cpu_count == 1 || now < c->balance_ns)
		return false;
	c->balance_ns = now + BALANCE_NS;
	c->patrol = (c->patrol + 1) % cpu_count;
	rescue_deserted(c->patrol, now);
	return !c->reserved_waits && c->tier == TIER_FAIR && steal(cpu, now, (__s32)c->fair_count + 1);
}
