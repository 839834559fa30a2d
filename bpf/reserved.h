/* SPDX-License-Identifier: GPL-2.0-only */
/* The reserved class: whose budget a thread runs on, in which tier, and how fast. */
#pragma once

#include "adopt.h"
#include "speed.h"

#define RESERVED_SLICE_NS (20 * NS_PER_MS)
#define DWELL_MIN_US 500
#define MARGIN_NS (60 * NS_PER_US)

/* Where a thread stands, and on which CPU. */
struct standing {
	__u64 key;
	__u32 tier;
	__u32 slot; /* plus 1, of the reservation that it belongs to or works for; 0 for none */
	__u32 home;
};

/* A helper borrows from a task that is in mid-job, and has called it or is blocked. */
INLINE bool is_borrowing(const struct thread *t)
{
	const struct task_state *s = task_state(t->caller - 1);

	return t->caller && t->caller == t->callee &&
	       t->lender_generation == task_plan(t->caller - 1)->generation && job_is_open(&s->job) &&
	       (t->called || !s->awake);
}

/* Fills in all but a best-effort thread's key. The caller checks that the thread may run at home. */
__noinline int reserved_standing(const struct thread *t NONNULL, __u64 now, struct standing *ret NONNULL)
{
	const struct task_plan *plan;
	struct task_state *s;

	ret->slot = is_member(t) ? t->slot + 1 : is_borrowing(t) ? t->caller : 0;
	plan = task_plan(ret->slot - 1);
	s = task_state(ret->slot - 1);
	if (!ret->slot || plan->cpu >= cpu_count || cpu_state(plan->cpu)->offline ||
	    (plan->jobs_from != JOBS_FROM_PAGE && !adopted_is_pacing(plan, s, now)))
		return 0;
	server_advance(&s->server, &plan->bandwidth, now);
	ret->home = plan->cpu;
	ret->tier = server_tier(&s->server);
	ret->key = server_key(&s->server, ret->tier);
	return 0;
}

INLINE void standing_of(struct task_struct *p, const struct thread *t, __u64 now, struct standing *ret)
{
	*ret = (struct standing){ .tier = TIER_FAIR, .home = NO_CPU };
	if (!t->generation && !t->caller)
		return;
	reserved_standing(t, now, ret);
	if (ret->home != NO_CPU && !bpf_cpumask_test_cpu(ret->home, p->cpus_ptr)) {
		ret->tier = TIER_FAIR;
		ret->home = NO_CPU;
	}
}

INLINE void sweep_by(struct cpu_state *c, __u64 at_ns)
{
	at_ns = max_u64(at_ns, c->sweep_floor_ns);
	if (!c->sweep_ns || at_ns < c->sweep_ns)
		c->sweep_ns = at_ns;
}

INLINE void sweep_at_renewal(struct cpu_state *c, const struct standing *standing)
{
	sweep_by(c, task_state(standing->slot - 1)->server.deadline_ns);
}

/*
 * Inheritance takes a wake each way. An interrupt's wake is put down to whatever it interrupted, so one alone
 * would lend a budget to bystanders.
 */
INLINE void note_wake_of_member(__u32 slot, struct task_state *s)
{
	struct thread *waker = thread_of(bpf_get_current_task_btf());

	if (!waker || waker->caller != slot + 1)
		return;
	waker->callee = slot + 1;
	waker->called = false;
	s->helper_cpu = bpf_get_smp_processor_id() + 1;
}

INLINE void note_wake_of_other(struct thread *t)
{
	__u32 slot = cpu_state(bpf_get_smp_processor_id())->slot;

	if (!slot || task_plan(slot - 1)->jobs_from != JOBS_FROM_PAGE) {
		t->called = false;
		return;
	}
	if (t->lender_generation != task_plan(slot - 1)->generation)
		t->callee = 0;
	t->lender_generation = task_plan(slot - 1)->generation;
	t->caller = slot;
	t->called = true;
}

/*
 * A helper that is cut off each time it answers may find the next request waiting, never sleep, and so never
 * be known for one. Once in each late job, the waker gets a moment to go back to sleep.
 */
INLINE bool spares_waker(const struct thread *t, const struct cpu_state *c, __u64 now)
{
	const struct job *job = &task_state(t->slot)->job;

	return c->busy && !c->slot && now > job->deadline_ns && !job->spared && job_is_open(job) &&
	       is_member(t) && settings.inheritance && task_plan(t->slot)->jobs_from == JOBS_FROM_PAGE &&
	       c == cpu_state(bpf_get_smp_processor_id());
}

INLINE void member_wakes(struct thread *t, __u32 tid, __u64 now)
{
	const struct task_plan *plan = task_plan(t->slot);
	struct task_state *s = task_state(t->slot);

	if (!s->awake)
		server_wake(&s->server, &plan->bandwidth, now);
	if (plan->jobs_from != JOBS_FROM_PAGE)
		adopted_wake(t->slot, t, tid, now);
	else if (settings.inheritance && job_is_open(&s->job))
		note_wake_of_member(t->slot, s);
	s->awake = true;
	s->woke_ns = now;
}

INLINE void member_sleeps(__u32 slot, __u64 now)
{
	struct task_state *s = task_state(slot);
	__u32 cpu = s->helper_cpu - 1;

	s->awake = false;
	s->slept_ns = now;
	/* Its helper may be waiting among the hogs already. */
	if (cpu < cpu_count && job_is_open(&s->job)) {
		sweep_by(cpu_state(cpu), now);
		if (cpu != bpf_get_smp_processor_id())
			scx_bpf_kick_cpu(cpu, SCX_KICK_PREEMPT);
	}
}

INLINE bool is_urgent(const struct task_plan *plan, const struct task_state *s, __u64 now)
{
	return !plan->class_count || s->credit_q16 < plan->least_credit_q16 || now >= s->job.due_ns;
}

INLINE __u64 with_caution(__u64 kcycles, __u64 budget_kcycles, __u64 caution_q10)
{
	return kcycles + beyond(budget_kcycles, kcycles) * caution_q10 / Q10;
}

/*
 * The kilocycles that another reservation should take before due_ns, if each job is spread over its own
 * window: its expected work, or with caution its whole budget. NEVER if it waits and cannot afford to.
 */
__noinline __u64 neighbour_kcycles(__u32 slot, __u64 now, __u64 due_ns, __u64 caution_q10)
{
	const struct task_plan *plan = task_plan(slot);
	const struct task_state *s = task_state(slot);
	__u64 budget = plan->bandwidth.budget_cycles / 1000, period_ns = plan->bandwidth.period_ns;
	__u64 usual, expected, next_ns = s->job.due_ns, kcycles = 0;
	bool open = job_is_open(&s->job);

	if (now > s->woke_ns + 4 * period_ns && !s->awake)
		return 0;
	if (s->awake && (open ? is_urgent(plan, s, now) : !plan->class_count))
		return NEVER;
	caution_q10 = max_u64(caution_q10, credit_caution_q10(s->credit_q16));
	usual = with_caution(open ? plan->mean_kcycles : predict_unseen(plan, s), budget, caution_q10);
	if (s->awake && open) {
		expected = with_caution(s->job.predicted_kcycles, budget, caution_q10);
		kcycles = max_u64(beyond(expected, s->job.cycles / 1000), expected / 8);
	} else if (s->awake && s->woke_ns > s->job.end_ns) {
		/* Its job is released, but it cannot say so until it has the CPU. */
		kcycles = usual;
		next_ns = s->woke_ns + period_ns;
	}
	if (next_ns > due_ns)
		return kcycles * ((due_ns - now) / NS_PER_US) / ((next_ns - now) / NS_PER_US | 1);
	return kcycles +
	       usual * (beyond(due_ns, max_u64(next_ns, now)) / NS_PER_US) / (period_ns / NS_PER_US | 1);
}

__noinline __u64 neighbours_kcycles(__u32 cpu, __u32 slot, __u64 now, __u64 due_ns, __u64 caution_q10)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	__u64 sum = 0;

	for (__u32 i = 0; i < NEIGHBOURS_MAX && i < plan->task_count; i++) {
		__u64 kcycles = plan->tasks[i] == slot
					? 0
					: neighbour_kcycles(plan->tasks[i], now, due_ns, caution_q10);

		if (kcycles == NEVER)
			return NEVER;
		sum += kcycles;
	}
	return sum;
}

/* Lowers p->khz from the top speed, and sets p->for_kcycles, for the open job of the task in `slot`, at home
 * on `cpu`. */
INLINE void reserved_pace(__u32 cpu, __u32 slot, __u64 now, struct pace *p)
{
	const struct cpu_plan *home = cpu_plan(cpu);
	const struct cpu_state *c = cpu_state(cpu);
	const struct task_plan *plan = task_plan(slot);
	const struct task_state *s = task_state(slot);
	const struct schedule *schedule = &plan->classes[wrap(s->job.class, SCHEDULE_CLASSES)];
	__u64 due_ns = s->job.due_ns;

	p->predicted_kcycles = s->job.predicted_kcycles;
	p->done_kcycles = s->job.cycles / 1000;
	if (settings.pacing == PACE_TOP || !home->controlled)
		return;
	if (settings.pacing == PACE_UNIFORM || settings.pacing == PACE_REACTIVE) {
		p->khz = clamp_s64(home->uniform_khz + (now < c->reactive_until_ns ? c->reactive_khz : 0), 1,
				   p->khz);
		return;
	}
	if (is_urgent(plan, s, now) || !p->predicted_kcycles)
		return;
	if (settings.pacing == PACE_FIXED) {
		pace_fixed(schedule, &home->ladder, p);
		return;
	}

	/* In a crowd the sum of the budgets is a close enough plan, and takes constant time. */
	p->caution_q10 = credit_caution_q10(s->credit_q16);
	if (home->task_count > NEIGHBOURS_MAX) {
		p->khz = c->tier == TIER_RESERVED ? home->uniform_khz + home->uniform_khz / 8 : p->khz;
		return;
	}
	p->others_kcycles =
		home->task_count > 1 ? neighbours_kcycles(cpu, slot, now, due_ns, p->caution_q10) : 0;
	if (p->others_kcycles == NEVER)
		return;
	p->left_us = beyond(due_ns, now + home->switch_ns + MARGIN_NS) / NS_PER_US;
	p->dwell_us = max_u64(home->switch_ns / NS_PER_US, DWELL_MIN_US);
	pace_follow(schedule, &home->ladder, p);
}
