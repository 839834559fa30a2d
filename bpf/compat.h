/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The few kernel types and functions that we use, declared by hand: the build host may have no sched_ext.
 * CO-RE finds each field at load time, and functions that were renamed after 6.12 are declared under each
 * name.
 */
#pragma once

#include <asm-generic/errno-base.h>
#include <linux/bpf.h>
#include <stdbool.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>
#include <bpf/bpf_tracing.h>

#include "grace/math.h"

#define CLOCK_MONOTONIC 1
#define MAX_RT_PRIO 100
#define DEFAULT_PRIO 120
#define PF_EXITING 0x00000004
#define PF_WQ_WORKER 0x00000020
#define PF_KTHREAD 0x00200000
#define LCB_F_SPIN 0x01
#define LCB_F_RT 0x08
#define LCB_F_PERCPU 0x10
#define LCB_F_MUTEX 0x20
#define RQCF_ACT_SKIP 2
#define SCHED_BATCH 3
#define SCHED_IDLE 5

#define SCX_DSQ_GLOBAL ((1ULL << 63) | 1)
#define SCX_DSQ_LOCAL ((1ULL << 63) | 2)
#define SCX_ENQ_WAKEUP 1ULL
#define SCX_ENQ_PREEMPT (1ULL << 32)
#define SCX_ENQ_LAST (1ULL << 41)
#define SCX_WAKE_SYNC 0x10
#define SCX_KICK_IDLE 1
#define SCX_KICK_PREEMPT 2
#define SCX_TASK_QUEUED 1
#define SCX_OPS_ENQ_LAST 2
#define SCX_OPS_ENQ_EXITING 4

/* Its value differs between kernels. */
enum scx_enq_flags {
	SCX_ENQ_HEAD = 0x10
};
#define ENQ_HEAD bpf_core_enum_value(enum scx_enq_flags, SCX_ENQ_HEAD)

#ifdef __bpf__
#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)
#endif

struct cpumask {
	unsigned long bits[1];
};

struct cgroup_subsys_state {
	__u64 serial_nr;
};

struct autogroup {
	unsigned long id;
};

struct cfs_bandwidth {
	__s64 period;
	__u64 quota, burst;
};

struct task_group {
	struct cgroup_subsys_state css;
	unsigned long shares;
	struct task_group *parent;
	struct autogroup *autogroup;
	struct cfs_bandwidth cfs_bandwidth;
};

typedef struct {
	__u32 val;
} kuid_t;

struct cred {
	kuid_t euid;
};

typedef struct {
	__s64 counter;
} atomic64_t;

struct mutex {
	atomic64_t owner;
};

struct rw_semaphore {
	atomic64_t owner;
};

struct pt_regs___x86 {
	unsigned long orig_ax, di, si, dx;
};

struct pt_regs___arm64 {
	__u64 regs[31], orig_x0;
	__s32 syscallno;
};

struct sched_ext_entity {
	__u32 flags;
	unsigned long runnable_at;
	__u64 slice, dsq_vtime;
};

struct thread_info {
	__u32 cpu;
};

struct task_struct {
	struct thread_info thread_info;
	int prio, static_prio, pid, tgid, nr_cpus_allowed;
	unsigned int flags, policy;
	const struct cpumask *cpus_ptr;
	struct sched_ext_entity scx;
	struct task_group *sched_task_group;
	struct task_struct *group_leader;
	const struct cred *cred;
	char comm[16];
};

struct sock_common {
	unsigned short skc_family;
	atomic64_t skc_cookie;
};

struct sock {
	struct sock_common __sk_common; /* NOLINT(bugprone-reserved-identifier): the kernel's name */
};

struct sockaddr_un {
	unsigned short sun_family;
	char sun_path[108];
};

struct unix_address {
	int len;
	struct sockaddr_un name[];
};

struct unix_sock {
	struct unix_address *addr;
	struct sock *peer;
};

struct dl_rq {
	unsigned int dl_nr_running;
};

struct rq {
	struct dl_rq dl;
	struct task_struct *curr;
	unsigned int clock_update_flags;
};

struct scx_init_task_args {
	bool fork;
};

enum scx_exit_kind {
	SCX_EXIT_NONE
};

struct scx_exit_info {
	enum scx_exit_kind kind;
	const char *reason;
	char *msg, *dump;
};

#ifdef __bpf__
#pragma clang attribute pop
#endif

struct scx_dump_ctx;

struct bpf_iter_scx_dsq {
	__u64 opaque[6];
} __attribute__((aligned(8)));

typedef void (*callback)(void);

struct sched_ext_ops {
	callback select_cpu, enqueue, dispatch, running, stopping, yield, set_cpumask;
	callback init_task, disable, cpu_online, cpu_offline, dump_cpu, init, exit;
	__u64 flags;
	__u32 timeout_ms;
	char name[128];
};

__s32 scx_bpf_create_dsq(__u64 dsq, __s32 node) __ksym;
__s32 scx_bpf_dsq_nr_queued(__u64 dsq) __ksym;
__s32 scx_bpf_select_cpu_dfl(struct task_struct *p, __s32 prev_cpu, __u64 wake_flags, bool *is_idle) __ksym;
__s32 scx_bpf_pick_idle_cpu(const struct cpumask *allowed, __u64 flags) __ksym;
bool scx_bpf_test_and_clear_cpu_idle(__s32 cpu) __ksym;
void scx_bpf_dump_bstr(char *format, unsigned long long *values, __u32 size) __ksym;
__u32 scx_bpf_task_cpu(const struct task_struct *p) __ksym;
void scx_bpf_kick_cpu(__s32 cpu, __u64 flags) __ksym;
__u32 scx_bpf_cpuperf_cap(__s32 cpu) __ksym;
__u32 scx_bpf_cpuperf_cur(__s32 cpu) __ksym;
void scx_bpf_cpuperf_set(__s32 cpu, __u32 perf) __ksym;
const struct cpumask *scx_bpf_get_online_cpumask(void) __ksym;
const struct cpumask *scx_bpf_get_idle_cpumask(void) __ksym;
void scx_bpf_put_idle_cpumask(const struct cpumask *mask) __ksym;
void scx_bpf_put_cpumask(const struct cpumask *mask) __ksym;
bool bpf_cpumask_test_cpu(__u32 cpu, const struct cpumask *mask) __ksym;
struct task_struct *bpf_task_from_pid(__s32 pid) __ksym;
void bpf_task_release(struct task_struct *p) __ksym;
int bpf_iter_scx_dsq_new(struct bpf_iter_scx_dsq *it, __u64 dsq, __u64 flags) __ksym;
struct task_struct *bpf_iter_scx_dsq_next(struct bpf_iter_scx_dsq *it) __ksym;
void bpf_iter_scx_dsq_destroy(struct bpf_iter_scx_dsq *it) __ksym;

#define OPTIONAL __ksym __weak
#define RENAMED(type, new_name, old_name, ...) \
	type new_name(__VA_ARGS__) OPTIONAL;   \
	type old_name(__VA_ARGS__) OPTIONAL
#define EITHER(new_name, old_name, ...) \
	(bpf_ksym_exists(new_name) ? new_name(__VA_ARGS__) : old_name(__VA_ARGS__))

struct scx_bpf_dsq_insert_vtime_args {
	__u64 dsq_id, slice, vtime, enq_flags;
};

/*
 * libbpf drops a name's last ___suffix, and finds the function only if its type matches too. A ___v2 form is
 * due to take over the plain name, so it is declared under both.
 */
RENAMED(bool, scx_bpf_dsq_insert___new, scx_bpf_dsq_insert___v2___new, struct task_struct *p, __u64 dsq,
	__u64 slice, __u64 flags);
RENAMED(void, scx_bpf_dsq_insert, scx_bpf_dispatch, struct task_struct *p, __u64 dsq, __u64 slice,
	__u64 flags);
bool __scx_bpf_dsq_insert_vtime(struct task_struct *p, struct scx_bpf_dsq_insert_vtime_args *args) OPTIONAL;
RENAMED(void, scx_bpf_dsq_insert_vtime, scx_bpf_dispatch_vtime, struct task_struct *p, __u64 dsq, __u64 slice,
	__u64 vtime, __u64 flags);
RENAMED(bool, scx_bpf_dsq_move_to_local___new, scx_bpf_dsq_move_to_local___v2___new, __u64 dsq, __u64 flags);
RENAMED(bool, scx_bpf_dsq_move_to_local, scx_bpf_consume, __u64 dsq);
RENAMED(bool, scx_bpf_dsq_move, scx_bpf_dispatch_from_dsq, struct bpf_iter_scx_dsq *it, struct task_struct *p,
	__u64 dsq, __u64 flags);
RENAMED(bool, scx_bpf_dsq_move_vtime, scx_bpf_dispatch_vtime_from_dsq, struct bpf_iter_scx_dsq *it,
	struct task_struct *p, __u64 dsq, __u64 flags);
RENAMED(void, scx_bpf_dsq_move_set_vtime, scx_bpf_dispatch_from_dsq_set_vtime, struct bpf_iter_scx_dsq *it,
	__u64 vtime);
bool scx_bpf_task_set_slice(struct task_struct *p, __u64 slice) OPTIONAL;
struct task_struct *scx_bpf_cpu_curr(__s32 cpu) OPTIONAL;
struct rq *scx_bpf_cpu_rq(__s32 cpu) OPTIONAL;
struct rq *scx_bpf_locked_rq(void) OPTIONAL;
struct task_struct *bpf_task_from_vpid(__s32 vpid) OPTIONAL;

#define dsq_move(...) EITHER(scx_bpf_dsq_move, scx_bpf_dispatch_from_dsq, __VA_ARGS__)
/* 6.12 knows only the first PID namespace. */
#define task_from_vpid(...) EITHER(bpf_task_from_vpid, bpf_task_from_pid, __VA_ARGS__)

/* An insertion that fails ejects us, so its result is of no use. */
INLINE void dsq_insert(struct task_struct *p, __u64 dsq, __u64 slice, __u64 flags)
{
	if (bpf_ksym_exists(scx_bpf_dsq_insert___v2___new))
		scx_bpf_dsq_insert___v2___new(p, dsq, slice, flags);
	else if (bpf_ksym_exists(scx_bpf_dsq_insert___new))
		scx_bpf_dsq_insert___new(p, dsq, slice, flags);
	else
		EITHER(scx_bpf_dsq_insert, scx_bpf_dispatch, p, dsq, slice, flags);
}

INLINE void dsq_insert_vtime(struct task_struct *p, __u64 dsq, __u64 slice, __u64 vtime, __u64 flags)
{
	if (bpf_ksym_exists(__scx_bpf_dsq_insert_vtime))
		__scx_bpf_dsq_insert_vtime(
			p, &(struct scx_bpf_dsq_insert_vtime_args){ dsq, slice, vtime, flags });
	else
		EITHER(scx_bpf_dsq_insert_vtime, scx_bpf_dispatch_vtime, p, dsq, slice, vtime, flags);
}

INLINE bool dsq_move_to_local(__u64 dsq)
{
	if (bpf_ksym_exists(scx_bpf_dsq_move_to_local___v2___new))
		return scx_bpf_dsq_move_to_local___v2___new(dsq, 0);
	if (bpf_ksym_exists(scx_bpf_dsq_move_to_local___new))
		return scx_bpf_dsq_move_to_local___new(dsq, 0);
	return EITHER(scx_bpf_dsq_move_to_local, scx_bpf_consume, dsq);
}

/* Call it under the thread's run queue lock, or the kernel puts the change off. */
INLINE void set_slice(struct task_struct *p, __u64 slice_ns)
{
	if (bpf_ksym_exists(scx_bpf_task_set_slice))
		scx_bpf_task_set_slice(p, slice_ns);
	else
		p->scx.slice = slice_ns;
}

INLINE bool dsq_move_vtime(struct bpf_iter_scx_dsq *it, struct task_struct *p, __u64 dsq, __u64 key)
{
	EITHER(scx_bpf_dsq_move_set_vtime, scx_bpf_dispatch_from_dsq_set_vtime, it, key);
	return EITHER(scx_bpf_dsq_move_vtime, scx_bpf_dispatch_vtime_from_dsq, it, p, dsq, 0);
}

/*
 * The condition of a short loop. The verifier then checks the body once or twice, not once for each round,
 * and it costs no call as bpf_repeat() does. This is may_goto, which clang before 19 cannot assemble.
 */
INLINE bool may_loop(void)
{
#ifdef __bpf__
	/* The assembler can fill in only four bytes: here the jump's offset, and half of an immediate of 0.
	 */
	__asm__ goto("1: .byte 0xe5, 0; .long (((%l[spent] - 1b) / 8 - 1) & 0xffff) << %0; .short 0"
		     :
		     : "i"(__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? 16 : 0)
		     :
		     : spent);
	return true;
spent:
	return false;
#else
	return true;
#endif
}

#define for_each_queued(p, dsq) bpf_for_each(scx_dsq, p, dsq, 0)
#define BPF_FOR_EACH_ITER (&___it) /* the name that bpf_for_each() gives its iterator */

/* NULL if it is empty. Out of line, so that the iterator is on no caller's stack. */
static __noinline __attribute__((unused)) struct task_struct *dsq_peek(__u64 dsq)
{
	struct task_struct *p;

	for_each_queued(p, dsq)
		return p;
	return NULL;
}

/* BPF on 6.12 has no fences, so fully ordered read-modify-writes stand in for acquire and release. */
#define load_acquire(x) __sync_val_compare_and_swap(&(x), 0, 0)
#define exchange(x, value) __sync_lock_test_and_set(&(x), value)
#define store_release(x, value) ((void)exchange(x, value))

/* Most architectures keep it in the task, which saves a call in every callback. */
INLINE __u32 cpu_of(const struct task_struct *p)
{
	return bpf_core_field_exists(p->thread_info.cpu) ? p->thread_info.cpu : scx_bpf_task_cpu(p);
}

INLINE bool cpu_is_online(__u32 cpu)
{
	const struct cpumask *mask = scx_bpf_get_online_cpumask();
	bool online = bpf_cpumask_test_cpu(cpu, mask);

	scx_bpf_put_cpumask(mask);
	return online;
}

/* Whether a real-time or deadline task, which outranks all of ours, has the CPU. */
INLINE bool cpu_is_taken(__u32 cpu)
{
	struct task_struct *current = NULL;

	if (bpf_ksym_exists(scx_bpf_cpu_curr)) {
		current = scx_bpf_cpu_curr(cpu);
	} else {
		struct rq *rq = scx_bpf_cpu_rq(cpu);

		if (rq)
			current = rq->curr;
	}
	return current && current->prio < MAX_RT_PRIO;
}

/* Of the CPU whose lock we hold, or NULL. */
INLINE const struct rq *locked_rq(__u32 cpu)
{
	if (bpf_ksym_exists(scx_bpf_locked_rq))
		return scx_bpf_locked_rq();
	return bpf_ksym_exists(scx_bpf_cpu_rq) ? scx_bpf_cpu_rq(cpu) : NULL;
}

/*
 * A move in ops.dispatch drops the run queue's lock. Another CPU that takes it meanwhile marks its clock as
 * stale, and the kernel then warns of a request for a speed.
 */
INLINE bool rq_clock_is_stale(__u32 cpu)
{
	const struct rq *rq = locked_rq(cpu);

	return rq && bpf_core_field_exists(rq->clock_update_flags) && rq->clock_update_flags < RQCF_ACT_SKIP;
}

INLINE bool rq_has_deadline_task(__u32 cpu)
{
	const struct rq *rq = locked_rq(cpu);

	return rq && rq->dl.dl_nr_running;
}

INLINE struct task_group *group_of(const struct task_struct *p)
{
	return bpf_core_field_exists(p->sched_task_group) ? p->sched_task_group : NULL;
}

/* Never reused, and 0 for the root. An autogroup is no cgroup, and is numbered apart. */
INLINE __u64 group_key(const struct task_group *group)
{
	if (!bpf_core_field_exists(group->parent) || !group || !group->parent)
		return 0;
	if (bpf_core_field_exists(group->autogroup) && group->autogroup)
		return 1ULL << 63 | group->autogroup->id;
	return group->css.serial_nr;
}

#define OWNER_FLAGS 7
#define RWSEM_READER_OWNED 1

/* Its thread ID, or 0. PREEMPT_RT has other locks under these names. */
INLINE __u32 kernel_lock_owner(void *lock, unsigned int flags)
{
	const struct rw_semaphore *semaphore = bpf_core_cast(lock, struct rw_semaphore);
	const struct mutex *mutex = bpf_core_cast(lock, struct mutex);
	__u64 owner;

	if (!bpf_core_field_exists(mutex->owner))
		return 0;
	owner = flags & LCB_F_MUTEX ? mutex->owner.counter : semaphore->owner.counter;
	if (!(flags & LCB_F_MUTEX) && owner & RWSEM_READER_OWNED)
		return 0;
	return bpf_core_cast((struct task_struct *)(owner & ~OWNER_FLAGS), struct task_struct)->pid;
}

struct syscall {
	__s64 number; /* negative if an interrupt or a fault brought the thread into the kernel */
	__u64 arguments[3];
};

#define X86_NR_FUTEX 202
#define X86_NR_PRCTL 157
#define X86_NR_SENDMSG 46
#define X86_NR_WRITEV 20
#define ARM64_NR_FUTEX 98
#define ARM64_NR_PRCTL 167
#define ARM64_NR_SENDMSG 211
#define ARM64_NR_WRITEV 66

#define IS_X86 bpf_core_field_exists(struct pt_regs___x86, orig_ax)
#define SYSCALL_NUMBER(name) (IS_X86 ? X86_NR_##name : ARM64_NR_##name)

/* The system call that a thread is in. Its saved registers say so, and cost no tracepoint in every call. */
INLINE struct syscall syscall_of(struct task_struct *p)
{
	const struct pt_regs___x86 *x86 = (struct pt_regs___x86 *)bpf_task_pt_regs(p);
	const struct pt_regs___arm64 *arm64;

	if (IS_X86)
		return (struct syscall){ (__s64)x86->orig_ax, { x86->di, x86->si, x86->dx } };
	arm64 = (const struct pt_regs___arm64 *)x86;
	if (!bpf_core_field_exists(arm64->orig_x0))
		return (struct syscall){ -1 };
	return (struct syscall){ arm64->syscallno, { arm64->orig_x0, arm64->regs[1], arm64->regs[2] } };
}

INLINE bool is_in_syscall(struct task_struct *p)
{
	return !(p->flags & PF_KTHREAD) && syscall_of(p).number >= 0;
}

struct futex_call {
	const void *address;
	__u32 op, value;
};

INLINE bool futex_call_of(struct task_struct *p, struct futex_call *ret)
{
	struct syscall call = syscall_of(p);

	*ret = (struct futex_call){ (void *)call.arguments[0], call.arguments[1], call.arguments[2] };
	return call.number == SYSCALL_NUMBER(FUTEX);
}
