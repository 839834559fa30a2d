// SPDX-License-Identifier: GPL-2.0-only
/*
 * Lending a reservation to the thread that holds a lock which its job waits for. The kernel does not know who
 * holds a futex, but most locks record it. For the rest we guess the thread that released the last one.
 */
#include <linux/futex.h>

#include "units.h"

#define GLIBC_CONTENDED 2 /* the word of a pthread mutex that has waiters */

/* The start of glibc's pthread_mutex_t. */
struct pthread_mutex {
	__u32 word, count, owner;
};

/* The holder's ID in the waiter's PID namespace, or 0. */
INLINE __u32 recorded_holder(const struct futex_call *call)
{
	__u32 command = call->op & FUTEX_CMD_MASK;
	bool waits = command == FUTEX_WAIT || command == FUTEX_WAIT_BITSET;
	struct pthread_mutex mutex;

	if (!may_probe_memory || bpf_probe_read_user(&mutex, sizeof(mutex), call->address))
		return 0;
	/* Robust and priority-inheriting locks keep it in the word. */
	if (command == FUTEX_LOCK_PI || command == FUTEX_LOCK_PI2 || (waits && call->value & FUTEX_WAITERS))
		return mutex.word & FUTEX_TID_MASK;
	return waits && call->value == GLIBC_CONTENDED ? mutex.owner & FUTEX_TID_MASK : 0;
}

/* The kernel's mutexes and write-locked semaphores record their owners. These fire for spin locks too. */
SEC("tp_btf/contention_begin")
int BPF_PROG(on_contention, void *lock, unsigned int flags)
{
	struct cpu_ctx *c = cpu_ctx(bpf_get_smp_processor_id());

	if (c->running.works_for.generation && !(flags & (LCB_F_SPIN | LCB_F_RT | LCB_F_PERCPU)))
		c->contended_tid = kernel_lock_owner(lock, flags);
	return 0;
}

SEC("tp_btf/contention_end")
int BPF_PROG(on_contention_end)
{
	cpu_ctx(bpf_get_smp_processor_id())->contended_tid = 0;
	return 0;
}

/* A client can write any ID in a lock, and must not draw another user's thread into its own queue. */
INLINE bool lend(struct task_struct *p, struct task_ctx *t, struct task_struct *holder, bool any_process)
{
	struct task_ctx *h;
	bool related;

	if (!holder)
		return false;
	related = holder != p && !(holder->flags & PF_KTHREAD) &&
		  (any_process ? holder->cred->euid.val == p->cred->euid.val : holder->tgid == p->tgid);
	h = related ? task_ctx(holder) : NULL;
	if (h && !ref_equal(h->works_for, t->waited_for)) {
		h->loan_job_ns = reservation_ctx(t->waited_for.id)->job.begin_ns;
		h->loan = t->waited_for;
		t->holder_tid = cpu_ctx(cpu_of(p))->holder_tid = holder->pid;
	}
	bpf_task_release(holder);
	return related;
}

GLOBAL int lock_note_sleep(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL)
{
	__u32 tid = cpu_ctx(cpu_of(p))->contended_tid;
	struct futex_call call;

	if (tid) {
		lend(p, t, bpf_task_from_pid(tid), true);
		return 0;
	}
	if (p != bpf_get_current_task_btf() || !futex_call_of(p, &call)) {
		t->waited_for.generation = 0;
		return 0;
	}
	tid = recorded_holder(&call);
	if (tid && lend(p, t, task_from_vpid(tid), !(call.op & FUTEX_PRIVATE_FLAG)))
		return 0;
	if (t->releaser_tid)
		lend(p, t, bpf_task_from_pid(t->releaser_tid), false);
	return 0;
}

INLINE void end_loan(struct task_ctx *t)
{
	struct task_struct *holder = bpf_task_from_pid(t->holder_tid);
	struct task_ctx *h;

	if (!holder)
		return;
	h = task_ctx(holder);
	if (h && ref_equal(h->loan, t->waited_for)) {
		h->loan.generation = 0;
		if (h->works_for.generation)
			scx_bpf_kick_cpu(cpu_of(holder), SCX_KICK_PREEMPT);
	}
	bpf_task_release(holder);
}

/*
 * Ends the loan, and remembers who released the lock. A timeout wakes it from an interrupt, whose current
 * thread is in no futex call. A member is not remembered, since it needs no loan.
 */
GLOBAL int lock_note_wake(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL)
{
	struct task_struct *waker = bpf_get_current_task_btf();
	struct futex_call call;
	const struct task_ctx *w =
		waker != p && waker->tgid == p->tgid && futex_call_of(waker, &call) ? task_ctx(waker) : NULL;

	if (w)
		t->releaser_tid = w->member_of.generation ? 0 : waker->pid;
	if (t->holder_tid)
		end_loan(t);
	t->holder_tid = t->waited_for.generation = 0;
	return 0;
}

/* Only ops.dispatch can take a thread from its queue. It joins the reservation when it gets a CPU. */
GLOBAL bool lock_fetch_holder(__u32 cpu, __u64 now)
{
	struct task_struct *holder = bpf_task_from_pid(cpu_ctx(cpu)->holder_tid);
	const struct task_ctx *h;
	bool fetched = false;

	cpu_ctx(cpu)->holder_tid = 0;
	if (!holder)
		return false;
	h = task_ctx(holder);
	if (h && h->waits_in == WAITS_AS_FAIR && may_use_cpu(holder, cpu) && !quota_is_overdrawn(h, now)) {
		struct bpf_iter_scx_dsq it;

		fetched = !bpf_iter_scx_dsq_new(&it, node_dsq(h->node), 0) && stall_fetch(&it, holder, cpu);
		bpf_iter_scx_dsq_destroy(&it);
	}
	bpf_task_release(holder);
	return fetched;
}
