/* SPDX-License-Identifier: GPL-2.0-only */
/* The best-effort class: weighted virtual time on each CPU, and a guaranteed share of it. */
#pragma once

#include "reserved.h"

#define FAIR_SLICE_NS (3 * NS_PER_MS)
#define FAIR_ROUND_NS (200 * NS_PER_MS) /* of a long queue; one who slept a slice in debt waits two */
#define FAIR_CROWD 16                   /* a queue this short keeps whole slices */
#define FAIR_WINDOW_NS (100 * NS_PER_MS)
#define FAIR_SLICE_MIN_NS (200 * NS_PER_US)
#define FAIR_ADVANCE_NS \
	(50 * NS_PER_MS) /* best effort that ran early leaves reservations this long undisturbed */
#define AGED_NS NS_PER_S
#define BURST_NS (200 * NS_PER_US)
#define SWITCH_NS (5 * NS_PER_US) /* a gap this short is the switch itself, which the next task pays for */
#define DEFAULT_WEIGHT 100
#define DEFAULT_SHARES_SHIFT 20

/* sched_ext leaves cgroup weights to us. Each level scales its threads' weight. */
INLINE __u32 group_weight_q10(struct task_struct *p)
{
	struct task_group *group;
	__u64 weight_q10 = Q10;

	if (!bpf_core_field_exists(struct task_group, shares))
		return Q10;
	group = p->sched_task_group;
	for (int depth = 0; depth < 6 && group && group->parent; depth++, group = group->parent)
		weight_q10 = weight_q10 * group->shares >> DEFAULT_SHARES_SHIFT;
	return clamp_s64(weight_q10, Q10 / 128, 128LL * Q10);
}

INLINE __u64 weighted_ns(struct task_struct *p, const struct thread *t, __u64 ns)
{
	return ns * DEFAULT_WEIGHT * Q10 / ((__u64)p->scx.weight * (t->group_weight_q10 ?: Q10) | 1);
}

/* Puts a thread on this CPU's clock. It keeps its debt, and at most a slice of credit for having slept. */
INLINE void fair_place(struct thread *t, __u32 cpu, const struct cpu_state *c)
{
	if (t->cpu != cpu) {
		t->vtime = beyond(t->vtime + c->vtime, cpu_state(t->cpu)->vtime);
		t->cpu = cpu;
	}
	t->vtime = max_u64(t->vtime, beyond(c->vtime, FAIR_SLICE_NS));
}

/* A task that wakes another and sleeps, as in a pipeline, is better left to finish. */
INLINE bool fair_preempts(struct task_struct *p, const struct thread *t, const struct cpu_state *c, __u64 now)
{
	return p->policy != SCHED_BATCH && p->policy != SCHED_IDLE && t->vtime < c->key &&
	       (!c->bursty || now - c->started_ns > BURST_NS);
}

/* Whether a waker is next in any case, behind a task that is about to sleep. One slice may be that task's
 * credit. */
INLINE bool fair_follows(const struct thread *t, const struct cpu_state *c)
{
	return c->busy && c->bursty && !c->waiting_ns && !abandoned && t->vtime < c->key + 2 * FAIR_SLICE_NS;
}

/* Missed deadlines are better than the watchdog, which would cost every reservation. */
INLINE __u64 fair_share_q10(const struct cpu_state *c)
{
	return c->overdue && c->fair_waits ? max_u64(settings.fair_share_q10, Q10 * 3 / 4)
					   : settings.fair_share_q10;
}

/* Best effort earns its share of all time and pays for what it uses, so that reservations never starve it. */
INLINE void fair_credit_update(struct cpu_state *c, const struct cpu_plan *plan, __u64 ns, bool ran)
{
	__s64 credit_ns = c->fair_credit_ns + (__s64)(ns * fair_share_q10(c) / Q10) - (ran ? (__s64)ns : 0);

	c->fair_credit_ns = clamp_s64(credit_ns, -(__s64)(FAIR_ADVANCE_NS * settings.fair_share_q10 / Q10),
				      plan->fair_quantum_ns);
	if (c->fair_credit_ns <= 0)
		c->fair_turn = false;
	else if (c->fair_credit_ns > plan->fair_quantum_ns / 2)
		c->fair_turn = true;
}

INLINE __u64 fair_owed_in_ns(const struct cpu_state *c, const struct cpu_plan *plan)
{
	return c->fair_turn
		       ? 0
		       : (__u64)(plan->fair_quantum_ns - c->fair_credit_ns) * Q10 / (fair_share_q10(c) | 1);
}

/* A round is counted on the wall clock. Its share is measured, as overruns exceed the budgets. */
INLINE __u64 fair_crowded_slice_ns(struct cpu_state *c, __u64 now)
{
	struct fair_window *w = &c->fair_window;

	if (now > w->since_ns + FAIR_WINDOW_NS) {
		w->share_q10 = min_u64((c->fair_ns - w->fair_ns) * Q10 / (now - w->since_ns), Q10);
		w->fair_ns = c->fair_ns;
		w->since_ns = now;
	}
	return max_u64(FAIR_ROUND_NS * w->share_q10 / Q10 / c->fair_count, FAIR_SLICE_MIN_NS);
}

/* Before every virtual time, as the kernel compares keys with their sign, and the oldest first. */
INLINE __u64 aged_key(const struct thread *t)
{
	return t->queued_ns - (1ULL << 62);
}

INLINE bool fair_is_first(const struct thread *t, __u32 cpu)
{
	__u64 key = first_key(fair_queue(cpu));

	return key == NEVER || (__s64)(t->vtime - key) <= 0;
}
