/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The scheduler's own state: of each thread, each CPU and each reservation. Each struct says who may write
 * it, and docs/architecture.md has the whole table. Anyone may read a field without its lock, as a hint.
 */
#pragma once

#include "grace/page.h"
#include "grace/tables.h"
#include "grace/util.h"
#include "heap.h"

/* A function that the verifier checks once for all its callers, so its arguments say what they can be.
 * Linux 6.12 allows a chain of eight calls, with 512 bytes of stack between them. */
#define GLOBAL __noinline
#define TRUSTED __arg_trusted
#define UNUSED __attribute__((unused))
#define PRIVATE __hidden SEC(".bss.private") /* out of the daemon's reach */

/* EEVDF's base slice on a machine of eight or more CPUs. The tick ends it, so it costs no timer. */
#define FAIR_SLICE_NS (3 * NS_PER_MS)
/* Callbacks run every slice, so a longer gap was a suspend or a paused machine, and nobody's work. */
#define CHARGE_MAX_NS (200 * NS_PER_MS)
/* About how long a thread takes to hand over to another and go back to sleep. */
#define HANDOVER_NS (200 * NS_PER_US)

enum waits_in {
	WAITS_NOWHERE,
	WAITS_AS_FAIR,        /* in its node's DSQ, or on its way from there to a CPU */
	WAITS_IN_RESERVATION, /* likewise, for the reservation in task_ctx.works_for */
};

/* Written under the run queue lock of the thread's CPU, or by ops.select_cpu while it sleeps. */
struct task_ctx {
	struct reservation_ref member_of; /* its entry in `memberships`, as of membership_seq */
	__u32 membership_seq;
	struct reservation_ref works_for; /* the reservation that counts it as runnable */
	__u32 waits_in;
	__u64 wake_index;               /* its entry in that reservation's wakes, plus 1 */
	__u64 job_cycles, job_begin_ns; /* what it has had of the job that began then */

	/* See fair.bpf.c. */
	__u64 vtime;               /* on its node's clock */
	__u64 group_key, node_key; /* they differ if there was no node for its own group */
	__u64 fetched_ns;          /* when a busy CPU last took it from another */
	__u32 node, weight;
	bool joined; /* its weight is in the node's load */
	bool is_new; /* it has been forked, and not yet queued */

	struct util util;
	__u64 burst_ns, last_burst_ns; /* its work since it woke, and before it slept, at the top speed */
	bool is_brief;                 /* it is counted in its CPU's queued_brief */
	bool to_idle;                  /* ops.select_cpu found it an idle CPU */
	bool bursty;                   /* it has slept since it last used up a slice */
	bool stopped; /* ops.stopping took it off the run queue, and ops.enqueue has not seen it since */
	bool yielded;

	/* See lock.bpf.c. */
	struct reservation_ref waited_for; /* whose job it was doing when it blocked */
	__u32 holder_tid, releaser_tid;
	struct reservation_ref loan; /* written by the thread that waits for it */
	__u64 loan_job_ns;           /* likewise: when the job began that the loan is for */

	/* See stream.bpf.c. */
	struct reservation_ref graph; /* the sound server's, whose cycle has woken it */
	bool presents; /* it talks to its process's display; written by its own CPU while it runs */
	bool woken_by_timer;
	__u64 slept_ns;    /* when it last went to sleep */
	__u64 sound_ns;    /* when a cycle of sound last woke it */
	__u32 sound_wakes; /* that came just before that one */

	/* See helper.bpf.c. Its own CPU writes these too, while it runs there. */
	struct reservation_ref caller;
	__u32 call;
	bool is_helper;
};

/* A server at one moment. */
struct server_view {
	__u32 tier;
	__u64 key; /* a heap entry: its deadline or, in TIER_FAIR, its virtual time */
	__u64 deadline_ns;
	__u64 tier_cycles; /* until its tier changes */
	__u64 left_cycles; /* until it is best effort */
};

/* The thread that has the CPU. */
struct running {
	bool busy;    /* with one of our threads */
	bool served;  /* through its reservation's server here */
	bool rescued; /* out of turn, by the stall rule */
	bool bursty;
	bool sounds;   /* it is best effort, and a cycle of sound waits for it */
	bool confined; /* to half of the CPUs or fewer */
	bool misfit;   /* its job needs a faster CPU */
	__u32 tier;
	__u32 node;
	__u32 util;
	__u32 weight;              /* in TIER_FAIR: its own, or its server's */
	__u64 vtime;               /* likewise */
	struct server_view server; /* if it is served: as of when it last got the CPU */
	struct reservation_ref works_for;
	__u32 counted_khz;    /* what works_for takes our speed to be */
	__u64 job_cycles;     /* the thread's, as of charged_ns */
	__u64 charged_cycles; /* of work, in the interval that ended then */
	__u64 started_ns, stopped_ns, charged_ns, last_burst_ns;
};

/* What the CPU's heaps of servers hold, for the paths that need no more than this. */
struct server_summary {
	__u32 edf_count, fair_count;
	__u64 edf_first, fair_first; /* heap entries */
	__u64 renewal_ns;
};

struct fair_ctx {
	struct idset queues; /* its nodes that may have threads queued, from its root */
	__u64 unthrottle_ns;
	__s64 rescue_lead_ns; /* how much longer stalled threads have run than the rest */
	__u32 capacity_q10;   /* that is left for best effort, of the strongest CPU's */
	__u32 useful_q10;     /* of its load: see measure_useful_weight() */
	bool gives_up;        /* its thread, to a better core that it has called */
	bool inserted;        /* a thread has been queued since ops.dispatch began */
	bool in_turn;         /* the next to run was picked from the tree */

	/* By any CPU, atomically */
	__u32 queued, queued_brief; /* threads that are WAITS_AS_FAIR */
	__u64 queued_util;
	__u32 was_robbed;
	struct idset robbed; /* its nodes from which other CPUs have taken threads, from its root */
};

struct turn {
	bool owed, was_owed; /* to best effort: now, and at the last pick */
	__s64 credit_ns, brief_credit_ns;
	__u64 sound_paid_ns; /* when best effort's share will have earned what unreserved sound has used */
	bool sound_leads;    /* the last thread to be put in the local queue had cut in */
};

struct balance_ctx {
	__u64 due_ns;
	__u32 victim;      /* the last CPU that it looked at */
	__u32 seen;        /* threads, in this queue */
	__u64 lost_ns;     /* by threads on busier CPUs, against its own */
	__u32 swap_weight; /* of its running thread, at the root */
	bool has_counted;
};

struct speed_ctx {
	__u32 speeds_seq;
	__u32 nominal_khz;        /* that it is set to */
	__u32 real_khz, rate_khz; /* that it delivers: in its own cycles, and in the strongest CPU's */
	__u32 mw, bin, traced_khz;
	__u32 shared_q10;      /* the recent part of its busy time in which its sibling was busy too */
	__u64 sibling_busy_ns; /* as of running.charged_ns */

	__u32 freq_index; /* wanted */
	__u32 asked_khz;
	__u32 retries;
	__u32 limits_seq;         /* the plan's, as of the last event */
	__u64 asked_ns, tried_ns; /* the last request, and the last that counted as a try */
	__u64 top_since_ns;       /* when its present run of wanting the top speed began; else 0 */
	bool invariant, settled;
};

struct counter_ctx {
	__s64 cycles; /* at the last reading */
	__u64 read_ns;
	__u64 estimated_cycles; /* charged since */
};

/* The thread in which the CPU's alarms ring, where that is one of ours. See alarm_cut_in(). */
struct ringer {
	__s32 tid;      /* or 0; written by the alarm itself */
	__u64 until_ns; /* when it stops cutting in; 0 if it has */
};

/* Written under the CPU's run queue lock, but for the fields that name another writer. */
struct cpu_ctx {
	struct running running;
	bool incoming; /* a thread is in the local queue */
	bool asked_for_dispatch;
	bool reserved_waits, fair_waits; /* others than the running thread do */
	struct server_summary servers;
	struct fair_ctx fair;
	struct turn turn;
	struct ringer ringer;
	struct balance_ctx balance;
	struct util fair_util;     /* of the work that no job paces */
	struct util reserved_util; /* the time that it runs by deadline, whatever the speed */
	struct speed_ctx speed;
	struct counter_ctx counter;
	__u64 busy_clock;    /* see busy_clock_ns() */
	__u64 alarm_ns;      /* 0 for none */
	__u64 timer_ns;      /* when the timer rings, even for an alarm that is no longer wanted */
	__u64 gave_up_ns;    /* when it last gave a thread up for a faster CPU */
	__u32 offer_cursor;  /* the last reservation that it looked at */
	__u32 holder_tid;    /* of the lock on which its last thread has blocked */
	__u32 contended_tid; /* the owner of the kernel lock that its thread is about to wait for */
	bool fetched;        /* the next to run was taken out of turn, and has yet to compete */

	/* By the cpu_frequency tracepoint, and by the back ends under which it is silent */
	__u32 reported_khz;
	__u64 reported_ns;

	/* By the rcu_utilization tracepoint, on this CPU */
	__s64 sampled_cycles;
	__u64 sampled_ns;

	/* By ops.cpu_online and ops.cpu_offline */
	bool offline;

	/* By any CPU, atomically */
	__u32 has_posts;
	__u32 kicked;       /* and ops.dispatch has not run since */
	__u32 called_by;    /* plus 1: the CPU that woke it from idle to steal a thread */
	struct idset posts; /* reservations whose server here should be queued */
} __attribute__((aligned(64)));

struct job {
	bool begun;   /* this or any earlier one */
	__u64 number; /* the page's `begun` */
	__u64 begin_ns, deadline_ns, due_ns;
	__u64 end_ns; /* 0 while it is open */
	__u64 cycles, path_cycles, busy_ns;
	__u64 thread_kcycles; /* each kilocycle, times the threads that were runnable */
	__u32 peak_threads;
	__u32 size, predicted_kcycles, by_size_kcycles;
	__u32 level, class;
	__u32 want_khz; /* its pace, as last worked out on any of its CPUs; 0 if every CPU can keep it */
};

/* Written by job_update() alone, under the reservation's lock. So are its stats, and its page. */
struct reservation_ctx {
	__u32 generation, restart_seq;
	__u32 running;  /* threads */
	__u64 rate_khz; /* the sum of their CPUs' speeds */
	__u64 updated_ns;
	__u64 woke_ns, slept_ns; /* when any thread last woke, and when the last one slept */
	__u64 busy_ns;           /* when a thread last woke while all slept */
	__u64 pulse_ns;          /* see is_at_work() */
	__u64 outside_cycles;    /* since the last job ended */
	struct job job;
	__u32 overruns; /* a bit for each recent job */
	__u64 reported_ns;
	__s64 reactive_khz;
	__u64 reactive_until_ns;
	struct queue_model queue;
	struct queue_finder finder;
	struct size_model sizes;
	struct rhythm rhythm;
} __attribute__((aligned(64)));

/* Written by any CPU, atomically. They belong to the ID, and outlast each reservation that has it. */
struct reservation_counters {
	__u32 queued;                   /* threads that are WAITS_IN_RESERVATION */
	__u32 report_seq, affinity_seq; /* the plan's, as of the last event */
	__u64 spared_ns;                /* see helper_spares_waker() */
} __attribute__((aligned(64)));

extern SET_AT_LOAD __u32 cpu_count;
extern SET_AT_LOAD bool may_probe_memory; /* with bpf_probe_read_*() */
extern struct settings settings;
extern struct cpu_plan cpu_plans[GRACE_CPUS_MAX];
extern struct cpu_stats cpu_stats[GRACE_CPUS_MAX];
extern struct reservation_plan reservation_plans[GRACE_TASKS_MAX];
extern struct reservation_stats reservation_stats[GRACE_TASKS_MAX];
extern __hidden struct cpu_ctx cpu_ctxs[GRACE_CPUS_MAX];
extern __hidden struct reservation_ctx reservation_ctxs[GRACE_TASKS_MAX];
extern __hidden struct reservation_counters reservation_counters[GRACE_TASKS_MAX];

#define cpu_plan(cpu) ((const struct cpu_plan *)&cpu_plans[mask_index(cpu, GRACE_CPUS_MAX)])
#define cpu_stats(cpu) (&cpu_stats[mask_index(cpu, GRACE_CPUS_MAX)])
#define cpu_ctx(cpu) (&cpu_ctxs[mask_index(cpu, GRACE_CPUS_MAX)])
#define reservation_plan(id) \
	((const struct reservation_plan *)&reservation_plans[mask_index(id, GRACE_TASKS_MAX)])
#define reservation_stats(id) (&reservation_stats[mask_index(id, GRACE_TASKS_MAX)])
#define reservation_ctx(id) (&reservation_ctxs[mask_index(id, GRACE_TASKS_MAX)])
#define reservation_counters(id) (&reservation_counters[mask_index(id, GRACE_TASKS_MAX)])

struct {
	__uint(type, BPF_MAP_TYPE_TASK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct task_ctx);
} task_ctxs __weak SEC(".maps");

INLINE struct task_ctx *task_ctx(struct task_struct *p)
{
	return bpf_task_storage_get(&task_ctxs, p, NULL, 0);
}

INLINE struct task_ctx *task_ctx_create(struct task_struct *p)
{
	return bpf_task_storage_get(&task_ctxs, p, NULL, BPF_LOCAL_STORAGE_GET_F_CREATE);
}

INLINE bool ref_is_live(struct reservation_ref ref)
{
	return ref.generation && ref.generation == reservation_plan(ref.id)->generation;
}

/* Generations are never reused, so they alone tell reservations apart. */
INLINE bool ref_equal(struct reservation_ref a, struct reservation_ref b)
{
	return a.generation == b.generation;
}

INLINE bool job_is_open(const struct job *job)
{
	return job->begun && !job->end_ns;
}

INLINE __u32 real_khz_at(const struct cpu_plan *plan, __u32 index)
{
	return plan->real_khz[mask_index(index, GRACE_SPEEDS_MAX)];
}

/*
 * A CPU's busy time so far, from one word that its sibling can read without a lock. The low bit says that it
 * is busy now, and the rest is then its busy time minus the present time.
 */
INLINE __u64 busy_clock_ns(__u64 busy_clock, __u64 now)
{
	return ((__s64)busy_clock >> 1) + (busy_clock & 1 ? now : 0);
}

INLINE void set_busy(struct cpu_ctx *c, __u64 now, bool busy)
{
	c->running.busy = busy;
	WRITE_ONCE(c->busy_clock, (busy_clock_ns(c->busy_clock, now) - (busy ? now : 0)) << 1 | busy);
}

/* The speed at which its thread gets work done, in cycles of the strongest CPU with a core to itself. */
INLINE __u64 work_khz(const struct cpu_ctx *c)
{
	return max_u64(c->speed.rate_khz * smt_rate_q10(c->speed.shared_q10) / Q10, 1);
}

/* It leaves its queues unserved. Not being busy is no sign of that: every switch passes through it. */
INLINE bool cpu_is_deserted(__u32 cpu)
{
	return cpu_ctx(cpu)->offline || (!cpu_ctx(cpu)->running.busy && cpu_is_taken(cpu));
}

INLINE bool loan_is_open(const struct task_ctx *t)
{
	const struct job *job = &reservation_ctx(t->loan.id)->job;

	return ref_is_live(t->loan) && job_is_open(job) && job->begin_ns == t->loan_job_ns;
}

INLINE __u64 task_job_cycles(const struct task_ctx *t)
{
	return t->job_begin_ns == reservation_ctx(t->works_for.id)->job.begin_ns ? t->job_cycles : 0;
}

INLINE __u32 reservation_queued(__u32 id)
{
	return READ_ONCE(reservation_counters(id)->queued);
}

/* The dispatch queues: one for each reservation, one for the stalled, and then one for each node. */
#define STALLED_DSQ ((__u64)IDS_MAX)

INLINE __u64 reservation_dsq(__u32 id)
{
	return id;
}
