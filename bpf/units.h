/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What each unit offers. A unit calls only those above it here, and main.bpf.c has the callbacks. Those that
 * take a CPU to change need its run queue lock. A global BPF function cannot be void, so some return 0.
 */
#pragma once

#include "node.h"

/* event.bpf.c: telling the daemon */

bool this_cpu_is_offline(void);
bool event_notify(enum event_kind kind, __u32 id, __u32 value);
/* Sends nothing if `told_seq` says that the daemon has yet to act on the last one. */
int event_notify_once(enum event_kind kind, __u32 id, __u32 *told_seq NONNULL, __u32 seq);
int event_trace(struct event *event NONNULL);

/* alarm.bpf.c: calling ops.dispatch between ticks */

int alarm_init(__u32 cpu);
/* Replaces the CPU's alarm. NEVER sets none. */
int alarm_set(__u32 cpu, __u64 now, __u64 at_ns);
/* The same, or sooner if the timer is running anyway. */
int alarm_set_by(__u32 cpu, __u64 now, __u64 at_ns);
bool alarm_cut_in(struct task_struct *p, __u64 flags, __u64 now);

INLINE bool alarm_rings_in(__u32 cpu, const struct task_struct *p)
{
	return cpu_ctx(cpu)->ringer.tid && cpu_ctx(cpu)->ringer.tid == p->pid;
}

INLINE bool alarm_has_cut_in(__u32 cpu, const struct task_struct *p)
{
	return cpu_ctx(cpu)->ringer.until_ns && alarm_rings_in(cpu, p);
}

/* cycles.bpf.c: measuring speed */

INLINE void cycles_report(struct cpu_ctx *c, __u64 now, __u32 khz)
{
	c->reported_ns = now;
	c->reported_khz = khz;
}

/* Brings speed_ctx up to date with the last report. Returns whether it has changed. */
bool cycles_read_speed(__u32 cpu);
/* Of the last `ns`: the cycles that were really delivered, and their worth beside an SMT sibling. */
__u64 cycles_of_last(__u32 cpu, __u64 now, __u64 ns);
__u64 cycles_beside_sibling(__u32 cpu, __u64 now, __u64 ns, __u64 cycles);
int cycles_trace(__u32 cpu, __u64 now);

/* speed.bpf.c: setting it */

/* For a job, for other work, or both. Returns when to call again, if the request is not through. */
__u64 speed_set(__u32 cpu, __u64 now, __u64 job_khz, __u64 fair_khz);

/* job.bpf.c: a reservation's jobs */

/* What one CPU has to tell a reservation. The counts and the speed are differences. */
struct job_change {
	struct reservation_ref ref;
	__s32 runnable, running;
	__s64 rate_khz;
	__s64 cycles; /* delivered beyond what the speed that we last told of would give */
	__u64 nj;
	__u32 woken_tid;
	bool woken_by_timer;
	__u32 want_khz;
	bool is_paced; /* so that want_khz means something */
};

/* Forgets the threads and the open job, when we attach. */
int job_init(__u32 id);
/* Returns the woken thread's wake_index. */
__u64 job_update(const struct job_change *change NONNULL, __u64 now);
/* The next job's critical path, before its size is known. */
__u32 job_predict_unseen(__u32 id);

/* pace.bpf.c: the speed that a job needs */

struct job_pace {
	__u32 mean_khz;   /* over the job's CPUs */
	__u32 khz;        /* of this one */
	__u64 for_cycles; /* of the critical path */
};

int pace_job(__u32 cpu, __u32 id, __u64 now, struct job_pace *ret NONNULL);

/* observe.bpf.c: unmodified programs */

/* False for a discovered program whose frames and sound have stopped. Its threads are then ordinary. */
bool observe_is_playing(__u32 id, __u64 now);
/* Whether it still sleeps and wakes as a paced program does. If not, its threads run as best effort. */
bool observe_is_pacing(__u32 id, __u64 now);
int observe_charge(const struct task_ctx *t NONNULL, __u64 cycles);

/* stream.bpf.c: each process's frames and sound. socket.bpf.c finds most of them. */

int stream_beat(struct task_struct *p TRUSTED, enum stream_kind kind, __u64 now);
int stream_note_sound_server(struct task_struct *p TRUSTED);
/* A display has sent something to a process that presents to it. A server_pid of 0 leaves that as it was. */
int stream_answer(__u32 client_pid, __u32 server_pid, bool repainted);
bool stream_presents(struct task_struct *p TRUSTED, __u64 now);
int stream_note_partner(__u32 player_pid, __u32 partner_pid, __u64 now);
int stream_note_wake(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __u64 now);

/* The thread in which PipeWire's library moves sound, in the server and in each client. It is called
 * data-loop.N or, before version 1.2, pw-data-loop. */
INLINE bool is_data_loop(const struct task_struct *p)
{
	__u64 start, name, old_name;

	__builtin_memcpy(&name, "data-loo", sizeof(name));
	__builtin_memcpy(&old_name, "pw-data-", sizeof(old_name));
	__builtin_memcpy(&start, (const __u64 *)p->comm, sizeof(start));
	return start == name || start == old_name;
}

/* Saves ordinary threads a call to stream_note_wake(). */
INLINE bool may_be_media(const struct task_struct *p, const struct task_ctx *t)
{
	return t->presents || t->member_of.generation || t->graph.generation || is_data_loop(p) ||
	       is_data_loop(bpf_get_current_task_btf());
}

/* node.bpf.c: each CPU's table of nodes. These return NO_ID for none. */

int node_init(__u32 cpu);
__u32 node_find(__u32 cpu, __u64 key);
__u32 node_add(__u32 cpu, __u64 key, __u32 parent);
int node_insert(__u32 list, __u32 index, __u64 order);
int node_remove(__u32 list, __u32 index);
int node_set_vtime(__u32 index, __u64 vtime);

/* cgroup.bpf.c: the kernel's task groups */

int cgroup_init(void);
/* NULL if there is no room. */
__hidden struct group *cgroup_shared(__u64 key);
__u32 cgroup_node(struct task_struct *p TRUSTED, __u32 cpu);
__u64 cgroup_count_load(__u32 index, __u64 load);
int cgroup_split_weight(__u32 index);
/* Reads the weights and quotas of the thread's groups into its node and those above. */
int cgroup_refresh(struct task_struct *p TRUSTED, __u32 index, __u64 now);

/* quota.bpf.c: cpu.max. These need no lock. */

/* Of this node's own group. The others take in its ancestors. */
__u64 quota_spent_until_ns(__u32 index);
int quota_charge(__u32 index, __u64 ns, __u64 now);
bool quota_is_spent(__u32 index, __u64 now, bool with_overdraft);

INLINE bool quota_holds_back(__u32 index, __u64 now)
{
	return node_at(index)->limited && quota_is_spent(index, now, false);
}

/* Whether even a reserved thread must wait. A sleeper's node may have passed to another group. */
INLINE bool quota_is_overdrawn(const struct task_ctx *t, __u64 now)
{
	return node_at(t->node)->limited && node_at(t->node)->key == t->node_key &&
	       quota_is_spent(t->node, now, true);
}

/* helper.bpf.c: lending a reservation to the threads that it waits for */

int helper_note_wake(struct task_ctx *t NONNULL);
bool helper_borrows(const struct task_ctx *t NONNULL);
int helper_starts(struct task_ctx *t NONNULL);
bool helper_spares_waker(__u32 cpu, __u32 id, __u64 now);

/* member.bpf.c: which reservation a thread works for */

int member_init(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, bool fork);
int member_refresh(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL);
/* For a runnable thread. Updates works_for, and returns whether that reservation's servers should run it. */
bool member_update(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __u64 now, bool woken);
int member_leave(struct task_ctx *t NONNULL, __u64 now);

/* Saves ordinary threads a call to member_update(). */
INLINE bool may_be_member(const struct task_ctx *t)
{
	return t->member_of.generation || t->works_for.generation || t->is_helper || t->loan.generation ||
	       t->graph.generation || t->membership_seq != settings.membership_seq;
}

/* server.bpf.c: a CPU's servers, in order of deadline */

int server_init(__u32 cpu);
/* Queues the reservation's server here, or gives it a new place. Returns its tier. */
__u32 server_enqueue(__u32 cpu, __u32 id, __u64 now);
int server_dequeue(__u32 cpu, __u32 id);
/* Charges it cycles or, in TIER_FAIR, up to a virtual time. Its place stays until server_enqueue(). */
int server_debit(__u32 cpu, __u32 id, __u64 cycles, __u64 vtime);
/* Asks another CPU to queue it at its next ops.dispatch. This needs no lock. */
int server_post(__u32 cpu, __u32 id);
/* Queues the servers that were posted, and renews the spent ones whose period is over. */
int server_collect(__u32 cpu, __u64 now);

/* What a server would be if it were queued now. This needs no lock. */
int server_view(__u32 cpu, __u32 id, __u64 now, struct server_view *ret NONNULL);

/* tree.bpf.c: a CPU's tree of nodes */

enum pick {
	PICK_NONE,
	PICK_PREV,
	PICK_OTHER, /* which is now in the local queue */
};

#define YIELDED_VTIME (NEVER - 1)

/* These go on to the node's ancestors. Pruning stops at one that has a load. */
int tree_link(__u32 index);
int tree_prune(__u32 index);
/* Brings the nodes that have been robbed up to date. */
int tree_reweigh(__u32 cpu);
int tree_unthrottle(__u32 cpu, __u64 now);
/* Follows the least virtual time down from the root, if it is before `limit` there. */
__u32 tree_pick(__u32 cpu, __u64 prev_vtime, __u64 limit, __u64 now);
/* What a weight within this node comes to at the root. This and the next need no lock. */
__u32 tree_root_weight(__u32 index, __u64 weight);
__u32 tree_next_queue(__u32 cpu, __u32 *slot NONNULL);

/* fair.bpf.c: best-effort threads */

extern __hidden struct idset fair_backlog; /* the CPUs that may have threads queued */

/* Brings the thread to its node on its CPU. Its weight counts there only if it competes as best effort. */
int fair_enter(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __u64 now, bool competes);
/* `cpu` is the one whose lock is held, which need not be its node's. */
int fair_leave(struct task_ctx *t NONNULL, __u32 cpu);
int fair_insert(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __u32 cpu);
int fair_stop_waiting(struct task_ctx *t NONNULL);
int fair_tidy(__u32 cpu);
int fair_start(const struct task_ctx *t NONNULL, bool in_turn);
/* Returns the new virtual time of the group that is just below the root. */
__u64 fair_charge_groups(__u32 index, __u64 ns, bool served);
/* Whether neither it nor any of its groups is in debt to a sibling. */
bool fair_is_due(const struct task_ctx *t NONNULL);
/* The waker's virtual time minus the running thread's, where their groups meet. Below 0, it runs first. */
__s64 fair_lead(const struct task_ctx *t NONNULL, __u32 cpu, __u64 now);

/*
 * A kernel thread counts as nice 0 at least. khugepaged is nice 19, and is preempted while it holds a
 * program's mmap_lock: beside six busy threads, one slice would cost that program seconds.
 */
INLINE __u32 fair_weight(const struct task_struct *p)
{
	/* Each nice level is 1.25 times the next. p->scx.weight is too coarse to tell the last few apart. */
	static const __u32 weights[64] = { 1421085, 1136868, 909495, 727596, 582077, 465661, 372529, 298023,
					   238419,  190735,  152588, 122070, 97656,  78125,  62500,  50000,
					   40000,   32000,   25600,  20480,  16384,  13107,  10486,  8389,
					   6711,    5369,    4295,   3436,   2749,   2199,   1759,   1407,
					   1126,    901,     721,    576,    461,    369,    295,    236 };

	if (p->flags & PF_KTHREAD && p->static_prio > DEFAULT_PRIO)
		return WEIGHT_DEFAULT;
	return p->policy == SCHED_IDLE ? WEIGHT_IDLE : weights[mask_index(p->static_prio - MAX_RT_PRIO, 64)];
}

/* The weight that competes for a CPU, with `more` added, for each part of its capacity. */
INLINE __u64 fair_pressure(__u32 cpu, __u64 more)
{
	return (READ_ONCE(node_at(root_of(cpu))->load) + more) * Q10 / (cpu_ctx(cpu)->fair.capacity_q10 | 1);
}

/* turn.bpf.c: best effort's share beside reservations */

int turn_charge(__u32 cpu, __u64 ns, bool ran);
int turn_charge_sound(__u32 cpu, __u64 ns, __u64 now);
__u64 turn_due_in_ns(__u32 cpu);

#define SOUND_HASTE_NS (5 * NS_PER_MS)
#define SOUND_TURN_NS (500 * NS_PER_US)
#define SOUND_ADVANCE_NS (10 * NS_PER_MS)
#define CYCLE_ADVANCE_NS (50 * NS_PER_MS)
#define CYCLE_WAKES 4

/*
 * Whether a cycle of sound has just woken the thread. Such threads get no more than best effort's share.
 * A stream's setup wakes threads in the same way, but often or for long, and must leave some for the cycles.
 */
INLINE bool turn_admits_sound(__u32 cpu, const struct task_ctx *t, __u64 now)
{
	bool is_cycle = t->sound_wakes < CYCLE_WAKES && t->burst_ns < SOUND_TURN_NS;

	return now < t->sound_ns + SOUND_HASTE_NS && t->weight >= WEIGHT_DEFAULT &&
	       cpu_ctx(cpu)->turn.sound_paid_ns < now + (is_cycle ? CYCLE_ADVANCE_NS : SOUND_ADVANCE_NS);
}

/* Whether the thread's last burst, and this one so far, are shorter than a turn. */
INLINE bool turn_fits(__u32 cpu, const struct task_ctx *t)
{
	return max_u64(t->burst_ns, t->last_burst_ns) < cpu_plan(cpu)->fair_quantum_ns;
}

INLINE bool turn_is_due(__u32 cpu)
{
	const struct cpu_ctx *c = cpu_ctx(cpu);

	return c->turn.owed || (READ_ONCE(c->fair.queued_brief) &&
				c->turn.brief_credit_ns > cpu_plan(cpu)->fair_quantum_ns / 4);
}

/* place.bpf.c: finding a reserved thread a CPU, and a CPU a reserved thread */

struct choice {
	__u32 cpu, appeal;
};

INLINE void choice_offer(struct choice *best, __u32 cpu, __u32 appeal)
{
	if (appeal > best->appeal)
		*best = (struct choice){ cpu, appeal };
}

INLINE bool may_use_cpu(struct task_struct *p, __u32 cpu)
{
	return cpu < cpu_count && bpf_cpumask_test_cpu(cpu, p->cpus_ptr);
}

extern __hidden struct idset reserved_backlog; /* the reservations with threads in their queues */

__s32 place_member(struct task_struct *p TRUSTED, __u32 id, __s32 prev_cpu, __u64 wake_flags);
/* Tells the other CPUs that could run it of a thread that waits in a reservation's queue. */
int place_offer(struct task_struct *p TRUSTED, __u32 id, __u64 now);
int place_offer_first(__u32 id, __u64 now);
/* Whether a faster CPU, which the job needs, would run the thread now. */
bool place_should_leave(struct task_struct *p TRUSTED, __u32 cpu, __u32 id, __u64 now);
/* Moves a reservation's first thread that should run here to the local queue. */
bool place_take(__u32 cpu, __u32 id, __u64 now);
int place_recall_misfit(__u32 cpu, __u32 id);
/* Whether the reservation still has threads queued. If not, it leaves reserved_backlog. */
bool place_has_backlog(__u32 id);
bool place_steal(__u32 cpu, __u64 now);
int place_offer_again(__u32 cpu, __u64 now);

INLINE bool place_is_too_slow(__u32 cpu, __u32 id)
{
	return reservation_ctx(id)->job.want_khz > freq_table_top_khz(&cpu_plan(cpu)->freqs);
}

/* stall.bpf.c: the rule against starvation */

extern __hidden __u64 stall_check_ns, stall_slice_ns;
extern __hidden bool stall_backlog; /* STALLED_DSQ may have threads */

int stall_check(__u64 now);
int stall_check_soon(void);

#define STALL_NS NS_PER_S
#define RESCUE_SLICE_MAX_NS (200 * NS_PER_US)

/*
 * Takes one chosen thread from its queue. The kernel ejects us for a move to a CPU that the thread may no
 * longer use, so it goes by way of STALLED_DSQ, from which only a CPU that may run it can take it.
 */
INLINE bool stall_fetch(struct bpf_iter_scx_dsq *it, struct task_struct *p, __u32 cpu)
{
	if (!dsq_move_vtime(it, p, STALLED_DSQ, 0))
		return false;
	cpu_ctx(cpu)->fetched = dsq_move_to_local(STALLED_DSQ);
	if (scx_bpf_dsq_nr_queued(STALLED_DSQ) > 0) {
		stall_backlog = true;
		scx_bpf_kick_cpu(cpu_of(p), SCX_KICK_PREEMPT);
	}
	return cpu_ctx(cpu)->fetched;
}

/* By the clock and the stamp that the kernel's watchdog uses, which a change of priority does not reset. */
INLINE __u64 stall_waited_ns(const struct task_struct *p)
{
	return sub_sat(bpf_jiffies64(), p->scx.runnable_at) * settings.tick_ns;
}

/* select.bpf.c: finding a best-effort thread a CPU */

/* For a waker that says that it is about to sleep: whether the thread should follow it on its CPU. */
bool select_hands_over(struct task_struct *p TRUSTED, __u32 prev_cpu);
__s32 select_fair(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __s32 prev_cpu);
/* These wake an idle CPU to steal a thread: a running one, if that core is whole or of a better kind; a
 * queued one; or the first in a CPU's queues. */
bool select_better_core(struct task_struct *p TRUSTED, const struct task_ctx *t NONNULL);
int select_call_idle_cpu(struct task_struct *p TRUSTED);
int select_call_for_first(__u32 cpu, __u64 now);

/* balance.bpf.c: finding a CPU a best-effort thread. These return whether one is now in its local queue. */

#define BALANCE_NS (8 * NS_PER_MS) /* two ticks at the usual rate, so that a slice lies between */

bool balance_steal(__u32 cpu, __u64 now);
bool balance_pull(__u32 cpu, __u64 now);

/* lock.bpf.c: lending a reservation to the holder of a lock */

/* For a thread whose waited_for has just been set, and for one that wakes with it set. */
int lock_note_sleep(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL);
int lock_note_wake(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL);
/* Returns whether a thread is now in the local queue. */
bool lock_fetch_holder(__u32 cpu, __u64 now);

/* enqueue.bpf.c: where a runnable thread waits */

/* For one that member_update() has said is served, and for any other. */
int enqueue_served(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __u64 flags, __u64 now);
int enqueue_fair(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __u64 flags, __u64 now);

/* pick.bpf.c: who runs next */

/* The thread that has the CPU competes through its server, prev_id, or with prev_vtime. */
__u32 pick_next(__u32 cpu, __u32 prev_id, __u64 prev_vtime, __u64 now);

/* run.bpf.c: the running thread */

enum charge {
	CHARGE_GOES_ON,
	CHARGE_STOPS,
	CHARGE_SLEEPS,
};

/* Brings the CPU's own accounts up to now. Returns the cycles since the last call, and leaves their
 * work in running.charged_cycles. */
__u64 run_charge_cpu(__u32 cpu, __u64 now);
/* Also charges the thread that had them, its server and its job. */
int run_charge(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __u64 now, enum charge charge);
/* The thread has the CPU from now on: sets its slice, the speed and the alarm. */
int run_thread(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __u64 now, bool served);
/* Does the same for the job that the running thread has just announced. Returns its slice. */
__u64 run_begin_job(__u32 cpu, __u64 now);
int run_idle(__u32 cpu, __u64 now);
