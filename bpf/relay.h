/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A relay is best-effort threads that each wake the next and sleep, as in a pipeline, while nobody else
 * waits. Who had which microsecond then decides nothing, so a handover skips the clock, the thread's storage
 * and the accounts. The thread that has the CPU when RELAY_NS is over stops the usual way, and pays for all.
 */
#pragma once

#include "fair.h"

#define RELAY_NS LOAD_WINDOW_NS

/* p has started the usual way. Its exec_start is the run queue's clock, which costs nothing to read. */
INLINE void relay_restart(const struct task_struct *p, struct cpu_state *c)
{
	c->relay.last_pid = 0;
	c->relay.until_ns = p->se.exec_start + RELAY_NS;
}

INLINE void relay_break(struct cpu_state *c)
{
	c->relay.next_pid = c->relay.last_pid = 0;
}

/* p has just woken, and follows the running thread. */
INLINE void relay_offer(const struct task_struct *p, struct thread *t, struct cpu_state *c)
{
	if (c->slot || !t->bursty)
		return;
	c->relay.next_pid = p->pid;
	t->queued_ns = 0;
}

/* Whether p, which has just woken, was the last to hand over, and is queued to follow again. */
INLINE bool relay_rejoin(struct task_struct *p, struct cpu_state *c)
{
	if (p->pid != c->relay.last_pid || c->incoming || c->waiting_ns)
		return false;
	c->incoming = true;
	c->incoming_key = c->relay.last_key;
	c->relay.next_pid = p->pid;
	queue_insert(p, SCX_DSQ_LOCAL, FAIR_SLICE_NS, 0);
	return true;
}

/* Whether p, which stops, has handed over. */
INLINE bool relay_hand_over(const struct task_struct *p, struct cpu_state *c, bool runnable)
{
	__u64 clock_ns = p->se.exec_start;

	if (!c->relay.next_pid || runnable || c->waiting_ns || clock_ns > c->relay.until_ns) {
		relay_break(c);
		return false;
	}
	c->busy = false;
	c->relay.last_pid = p->pid;
	c->relay.last_key = c->key;
	c->relay.handed_ns = clock_ns;
	return true;
}

/* Whether p, which starts, has taken over. The clock shows if a higher class came in between. */
INLINE bool relay_take_over(const struct task_struct *p, struct cpu_state *c)
{
	bool taken = c->relay.next_pid == p->pid && p->se.exec_start - c->relay.handed_ns < SWITCH_NS &&
		     !c->waiting_ns;

	c->relay.next_pid = 0;
	if (!taken)
		return false;
	c->busy = true;
	c->incoming = false;
	c->key = c->incoming_key;
	return true;
}
