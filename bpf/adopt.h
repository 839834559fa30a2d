/* SPDX-License-Identifier: GPL-2.0-only */
/* Unmodified programs: their jobs are read from how their threads wake and sleep. */
#pragma once

#include "profile.h"

/* A program that has not slept for this long is not pacing itself, and runs as best effort until it does. */
#define SLEEPLESS_NS (100 * NS_PER_MS)
#define SLEEPLESS_PERIODS 12
#define BUFFERED_PERIODS 3
#define BUFFERED_SPEED_Q10 (Q10 * 5 / 8)

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, GRACE_RULES_MAX);
	__type(key, char[16]);
	__type(value, __u8);
} rules SEC(".maps");

INLINE bool adopted_is_pacing(const struct task_plan *plan, const struct task_state *s, __u64 now)
{
	__u64 limit_ns =
		plan->jobs_from == JOBS_FROM_WAKES ? SLEEPLESS_PERIODS * plan->bandwidth.period_ns : 0;

	return plan->jobs_from != JOBS_NONE && now < s->woke_ns + max_u64(limit_ns, SLEEPLESS_NS);
}

/*
 * A job is all the work from one wake to the first wake most of a period later that finds every thread
 * asleep. It ended when the last of them slept, and it was due a period after it began.
 */
INLINE void adopted_wake(__u32 slot, struct thread *t, __u32 tid, __u64 now)
{
	const struct task_plan *plan = task_plan(slot);
	struct task_state *s = task_state(slot);
	__u64 period_ns = plan->bandwidth.period_ns, age_ns = now - s->job.begin_ns;

	s->wakes[wrap(s->wake_count, WAKES_KEPT)] = (struct wake){ now, tid };
	t->wake_index = ++s->wake_count;
	if (plan->jobs_from == JOBS_FROM_WAKES &&
	    age_ns >= (s->awake ? 2 * period_ns : period_ns - period_ns / 8)) {
		if (job_is_open(&s->job))
			job_end(slot, s->awake ? now : max_u64(s->slept_ns, s->job.begin_ns));
		job_begin(slot, now, now + period_ns, 0);
	}
}

/*
 * A program whose key frames are late at any speed lives on a buffer. The dearest speeds would buy it nothing
 * until it is a few periods behind.
 */
INLINE bool adopted_is_buffered(const struct task_plan *plan, const struct task_state *s, __u64 now)
{
	return s->out_of_reach && plan->jobs_from == JOBS_FROM_WAKES &&
	       now < s->job.begin_ns + BUFFERED_PERIODS * plan->bandwidth.period_ns;
}

INLINE void adopted_charge(const struct thread *t, __u64 cycles)
{
	struct task_state *s = task_state(t->slot);

	if (s->wake_count - t->wake_index < WAKES_KEPT)
		s->wakes[wrap(t->wake_index - 1, WAKES_KEPT)].kcycles += cycles / 1000;
}

/* New threads and children share an adopted program's budget. Those of a libgrace client get nothing. */
INLINE void adopt_child(struct thread *child)
{
	const struct thread *parent = thread_of(bpf_get_current_task_btf());

	if (parent && is_member(parent) && task_plan(parent->slot)->jobs_from != JOBS_FROM_PAGE) {
		child->slot = parent->slot;
		child->generation = parent->generation;
	}
}

SEC("tp_btf/sched_process_exec")
int BPF_PROG(on_exec)
{
	char name[16] = {};

	if (settings.rules && !bpf_get_current_comm(name, sizeof(name)) &&
	    bpf_map_lookup_elem(&rules, name) &&
	    bpf_ringbuf_query(&events, BPF_RB_AVAIL_DATA) <
		    bpf_ringbuf_query(&events, BPF_RB_RING_SIZE) * 3 / 4)
		notify(EVENT_EXEC, 0, bpf_get_current_pid_tgid() >> 32);
	return 0;
}
