/* SPDX-License-Identifier: GPL-2.0-only */
/* A waiting thread's key is fixed when it is queued. These give a new one to those whose standing has
 * changed. */
#pragma once

#include "fair.h"

#define OVERDUE_NS (2 * NS_PER_S)
#define SWEEP_NS (AGED_NS / 2)
#define SWEEP_GAP_A_THREAD_NS (20 * NS_PER_US)
#define PROMOTIONS_MAX 8

/* EDF can keep a thread with a distant deadline waiting past the watchdog, so it gets a turn as best effort.
 */
STATIC void aged_sweep(__u32 cpu, __u64 now)
{
	struct cpu_state *c = cpu_state(cpu);
	struct task_struct *p;

	for_each_queued(p, reserved_queue(cpu)) {
		struct thread *t = thread_of(p);

		if (!t || now < t->queued_ns + AGED_NS)
			continue;
		t->aged = c->fair_waits = true;
		c->fair_count++;
		queue_move_sorted(&___it, p, fair_queue(cpu), aged_key(t));
	}
}

/* A reservation has one CPU, so a few threads are enough to spend its budget. Moving a whole crowd up and
 * down every period would take everyone's time. */
INLINE bool may_promote(const struct standing *standing, __u64 now)
{
	struct task_state *s = task_state(standing->slot - 1);

	if (s->swept_ns != now)
		s->promotions = 0;
	s->swept_ns = now;
	return s->promotions++ < PROMOTIONS_MAX;
}

/* Promotes the threads whose budget is back or who now help a reservation, and those that have waited too
 * long. */
STATIC void fair_sweep(__u32 cpu, __u64 now)
{
	struct cpu_state *c = cpu_state(cpu);
	struct task_struct *p;

	c->overdue = false;
	for_each_queued(p, fair_queue(cpu)) {
		struct thread *t = thread_of(p);
		struct standing standing;

		if (!t)
			continue;
		c->overdue |= now > t->queued_ns + OVERDUE_NS;
		if (t->aged)
			continue;
		standing_of(p, t, now, &standing);
		if (standing.tier != TIER_FAIR && may_promote(&standing, now)) {
			queue_move_sorted(&___it, p, reserved_queue(standing.home), standing.key);
			cpu_state(standing.home)->reserved_waits = true;
			cpu_state(standing.home)->posted_ns = now;
			if (standing.tier == TIER_OVERRUN)
				sweep_at_renewal(cpu_state(standing.home), &standing);
			if (standing.home != cpu)
				scx_bpf_kick_cpu(standing.home, SCX_KICK_PREEMPT);
			continue;
		}
		if (standing.tier != TIER_FAIR)
			sweep_by(c, now);
		else if (standing.home != NO_CPU)
			sweep_at_renewal(c, &standing);
		if (now > t->queued_ns + AGED_NS) {
			t->aged = true;
			queue_move_sorted(&___it, p, fair_queue(cpu), aged_key(t));
		}
	}
}

/* Promotes the overruns whose budget is back. They are at the end of the queue. Returns how many it saw. */
STATIC __u32 overrun_sweep(__u32 cpu, __u64 now)
{
	struct task_struct *p;
	__u32 count = 0;

	for_each_queued_backwards(p, reserved_queue(cpu))
	{
		struct standing standing;
		struct thread *t;

		if (p->scx.dsq_vtime < OVERRUN_KEY)
			break;
		t = thread_of(p);
		if (!t)
			continue;
		count++;
		standing_of(p, t, now, &standing);
		if (standing.tier == TIER_RESERVED)
			queue_move_sorted(&___it, p, reserved_queue(cpu), standing.key);
		else if (standing.home != NO_CPU)
			sweep_at_renewal(cpu_state(cpu), &standing);
	}
	return count;
}

/*
 * When one thread spends a budget, its siblings still hold the places that it bought them. Each is demoted as
 * it reaches the head, or a crowd would take one turn apiece ahead of everyone, every period.
 */
STATIC void spent_sweep(__u32 cpu, __u64 now)
{
	struct cpu_state *c = cpu_state(cpu);
	struct task_struct *p;

	for_each_queued(p, reserved_queue(cpu)) {
		struct thread *t = thread_of(p);
		struct standing standing;

		if (!t)
			break;
		standing_of(p, t, now, &standing);
		if (standing.tier <= (p->scx.dsq_vtime < OVERRUN_KEY ? TIER_RESERVED : TIER_OVERRUN))
			break;
		if (standing.home != NO_CPU)
			sweep_at_renewal(c, &standing);
		if (standing.tier == TIER_OVERRUN) {
			queue_move_sorted(&___it, p, reserved_queue(cpu), standing.key);
			continue;
		}
		fair_place(t, cpu, c);
		c->fair_waits = true;
		c->fair_count++;
		queue_move_sorted(&___it, p, fair_queue(cpu), t->vtime);
		c->reserved_waits = has_waiters(reserved_queue(cpu));
	}
}

INLINE void sweep(__u32 cpu, struct cpu_state *c, __u64 now)
{
	__u64 count;

	if (c->waiting_ns && now > c->swept_ns + SWEEP_NS) {
		c->swept_ns = c->sweep_ns = now;
		aged_sweep(cpu, now);
	}
	if (!c->sweep_ns || now < c->sweep_ns)
		return;
	c->sweep_ns = 0;
	count = overrun_sweep(cpu, now) + scx_bpf_dsq_nr_queued(fair_queue(cpu));
	fair_sweep(cpu, now);
	/* A long queue costs more to sweep, so it is swept less often. */
	c->sweep_floor_ns = now + count * SWEEP_GAP_A_THREAD_NS;
	if (c->sweep_ns)
		c->sweep_ns = max_u64(c->sweep_ns, c->sweep_floor_ns);
}
