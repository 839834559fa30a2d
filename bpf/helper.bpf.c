// SPDX-License-Identifier: GPL-2.0-only
/*
 * Inheritance (the thesis's §6.3.1). A helper is a best-effort thread that a libgrace client has woken, and
 * that has woken the client in mid-job in return. It takes a wake each way because an interrupt's wake is put
 * down to whatever it interrupted, and one alone would lend a budget to bystanders.
 */
#include "units.h"

enum call {
	CALL_NONE,
	CALL_OPEN,     /* its caller woke it, and has had no answer */
	CALL_ANSWERED, /* it has woken its caller, and gets one more turn in which to go back to sleep */
};

INLINE bool is_client(struct reservation_ref ref)
{
	return ref_is_live(ref) && reservation_plan(ref.id)->jobs_from == JOBS_FROM_PAGE;
}

static void note_answer(struct reservation_ref client)
{
	struct task_ctx *waker = task_ctx(bpf_get_current_task_btf());

	if (!waker || !ref_equal(waker->caller, client))
		return;
	waker->is_helper = true;
	waker->call = CALL_ANSWERED;
}

/* sched_ext runs ops.enqueue on the waker's CPU. */
GLOBAL int helper_note_wake(struct task_ctx *t NONNULL)
{
	struct reservation_ref waker = cpu_ctx(bpf_get_smp_processor_id())->running.works_for;

	if (t->member_of.generation) {
		if (is_client(t->member_of) && job_is_open(&reservation_ctx(t->member_of.id)->job))
			note_answer(t->member_of);
	} else if (is_client(waker)) {
		t->is_helper &= ref_equal(t->caller, waker);
		t->caller = waker;
		t->call = CALL_OPEN;
	} else {
		t->call = CALL_NONE;
	}
	return 0;
}

/* Its caller is in mid-job, and has called it or is blocked. */
GLOBAL bool helper_borrows(const struct task_ctx *t NONNULL)
{
	__u32 id = t->caller.id, counted = ref_equal(t->works_for, t->caller);

	return t->is_helper && ref_is_live(t->caller) && job_is_open(&reservation_ctx(id)->job) &&
	       (t->call != CALL_NONE || reservation_stats(id)->runnable == counted);
}

GLOBAL int helper_starts(struct task_ctx *t NONNULL)
{
	if (t->call == CALL_ANSWERED)
		t->call = CALL_NONE;
	return 0;
}

/*
 * A helper that is preempted each time it answers may find the next request waiting, never sleep, and so
 * never be known for one. Once in each late job, a best-effort waker therefore gets a moment to go back to
 * sleep.
 */
GLOBAL bool helper_spares_waker(__u32 cpu, __u32 id, __u64 now)
{
	const struct running *running = &cpu_ctx(cpu)->running;
	const struct job *job = &reservation_ctx(id)->job;

	return now > job->deadline_ns && job_is_open(job) && running->busy &&
	       !running->works_for.generation && settings.inheritance &&
	       reservation_plan(id)->jobs_from == JOBS_FROM_PAGE && cpu == bpf_get_smp_processor_id() &&
	       exchange(reservation_counters(id)->spared_ns, job->begin_ns) != job->begin_ns;
}
