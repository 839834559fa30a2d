// SPDX-License-Identifier: GPL-2.0-only
/* Which reservation a thread works for: the one that it is a member of, or else one that it is helping. */
#include "units.h"

/* Apart from task_ctx, because the daemon can only replace a thread's whole value. */
struct {
	__uint(type, BPF_MAP_TYPE_TASK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct reservation_ref);
} memberships SEC(".maps");

INLINE struct reservation_ref membership_of(struct task_struct *p)
{
	const struct reservation_ref *ref = bpf_task_storage_get(&memberships, p, NULL, 0);

	return ref ? *ref : (struct reservation_ref){ 0 };
}

GLOBAL int member_refresh(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL)
{
	if (t->membership_seq != settings.membership_seq) {
		t->membership_seq = load_acquire(settings.membership_seq);
		t->member_of = membership_of(p);
	}
	if (!ref_is_live(t->member_of))
		t->member_of.generation = 0;
	if (t->is_helper && !ref_is_live(t->caller))
		t->is_helper = false;
	if (t->loan.generation && !loan_is_open(t))
		t->loan.generation = 0;
	if (!ref_is_live(t->graph))
		t->graph.generation = 0;
	return 0;
}

/* An adopted program's new threads share its budget, and so may its children. A libgrace client's do not. */
GLOBAL int member_init(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, bool fork)
{
	struct task_struct *current = bpf_get_current_task_btf();
	struct reservation_ref parent = membership_of(current);
	const struct reservation_plan *plan = reservation_plan(parent.id);
	bool is_child = p->tgid != current->tgid;

	/* No PID leads to the child yet, so the daemon cannot be writing its membership. */
	if (fork && ref_is_live(parent) && plan->jobs_from != JOBS_FROM_PAGE &&
	    (!is_child || plan->takes_children)) {
		bpf_task_storage_get(&memberships, p, &parent, BPF_LOCAL_STORAGE_GET_F_CREATE);
		if (is_child)
			reservation_stats(parent.id)->forked_generation = parent.generation;
	}
	t->membership_seq = settings.membership_seq - 1;
	return 0;
}

GLOBAL int member_leave(struct task_ctx *t NONNULL, __u64 now)
{
	if (t->works_for.generation)
		job_update(&(struct job_change){ .ref = t->works_for, .runnable = -1 }, now);
	t->works_for.generation = 0;
	t->wake_index = 0;
	return 0;
}

INLINE struct reservation_ref employer_of(const struct task_struct *p, const struct task_ctx *t, __u64 now)
{
	__u32 jobs_from = t->member_of.generation ? reservation_plan(t->member_of.id)->jobs_from : JOBS_NONE;

	if (t->graph.generation && now < t->sound_ns + reservation_plan(t->graph.id)->period_ns)
		return t->graph;
	if (jobs_from == JOBS_FROM_CLOCK && !observe_is_playing(t->member_of.id, now))
		jobs_from = JOBS_NONE;
	/* Siblings take equal turns, so one that its program has made idle would spend the others' budget. */
	if (jobs_from == JOBS_FROM_PAGE || (jobs_from != JOBS_NONE && p->policy != SCHED_IDLE))
		return t->member_of;
	if (loan_is_open(t))
		return t->loan;
	return t->is_helper && helper_borrows(t) ? t->caller : (struct reservation_ref){ 0 };
}

GLOBAL bool member_update(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __u64 now, bool woken)
{
	const struct reservation_plan *plan;
	struct reservation_ref ref;

	member_refresh(p, t);
	ref = employer_of(p, t, now);
	plan = reservation_plan(ref.id);
	if (!ref_equal(ref, t->works_for)) {
		member_leave(t, now);
		t->works_for = ref;
		if (ref.generation) {
			struct job_change change = { .ref = ref,
						     .runnable = 1,
						     .woken_tid = woken ? p->pid : 0,
						     .woken_by_timer = t->woken_by_timer };
			__u64 wake_index = job_update(&change, now);

			t->wake_index = woken && !plan->role ? wake_index : 0;
		}
	}
	return ref.generation && plan->placement.count && !quota_is_overdrawn(t, now) &&
	       (plan->jobs_from == JOBS_FROM_PAGE || plan->jobs_from == JOBS_FROM_CLOCK ||
		observe_is_pacing(ref.id, now));
}
