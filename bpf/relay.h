/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A relay is best-effort threads that each wake the next and sleep, as in a pipeline, while nobody else
 * waits. Who had which microsecond then decides nothing, so a handover skips the clock, the thread's storage
 * and the accounts. One in every BURST_NS takes the usual way, and pays for them all.
 */
#pragma once

#include "fair.h"

/* p has just woken, and follows the running thread. */
INLINE void relay_offer(const struct task_struct *p, struct thread *t, struct cpu_state *c, __u64 now)
{
	if (c->slot || !t->bursty || now > c->charged_ns + BURST_NS)
		return;
	c->relay_pid = p->pid;
	c->relay_woke_ns = now;
	t->queued_ns = 0;
}

/* Whether p, which stops, has handed over. What is left of its slice tells how long it ran. */
INLINE bool relay_hand_over(const struct task_struct *p, struct cpu_state *c, bool runnable)
{
	if (!c->relay_pid || runnable || c->waiting_ns || p->scx.slice < FAIR_SLICE_NS - BURST_NS) {
		c->relay_pid = 0;
		return false;
	}
	c->busy = false;
	c->relay_clock_ns = p->se.exec_start;
	return true;
}

/* Whether p, which starts, has taken over. The run queue's clock shows if a higher class came in between. */
INLINE bool relay_take_over(const struct task_struct *p, struct cpu_state *c)
{
	bool taken =
		c->relay_pid == p->pid && p->se.exec_start - c->relay_clock_ns < SWITCH_NS && !c->waiting_ns;

	c->relay_pid = 0;
	if (!taken)
		return false;
	c->busy = true;
	c->incoming = false;
	c->key = c->incoming_key;
	c->vtime = max_u64(c->vtime, c->key);
	c->started_ns = c->relay_woke_ns;
	return true;
}
