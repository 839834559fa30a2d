/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What the daemon and the BPF program share, in mapped memory. The daemon writes plans and the program writes
 * states, and neither takes a lock: a half-written plan can misjudge one speed or one period, and no index is
 * used unmasked.
 */
#pragma once

#include "grace/pace.h"
#include "grace/predict.h"
#include "grace/server.h"

#define SCHEDULE_CLASSES 4
#define NEIGHBOURS_MAX 8
#define WAKES_KEPT 128
#define NO_CPU 0xffffffffU

enum pacing {
	PACE_TOP,
	PACE_UNIFORM,
	PACE_REACTIVE,
	PACE_FIXED,
	PACE_FOLLOW,
};

/* Where a task's job boundaries come from. */
enum jobs_from {
	JOBS_FROM_PAGE,
	JOBS_FROM_WAKES,
	JOBS_PROBING, /* an unmodified program whose period is not known yet */
	JOBS_NONE,    /* or that has none */
};

struct task_plan {
	__u32 generation; /* of the slot; 0 while it is free */
	__u32 cpu;
	__u32 jobs_from;
	__u32 level;
	struct bandwidth bandwidth;
	__u64 report_at;        /* ask for the daemon when this many jobs have ended */
	__s64 least_credit_q16; /* below this it is in debt */

	__u32 mean_kcycles; /* 0 until known */
	__u32 earned_q16;   /* see credit_after() */
	__u32 predictor;
	struct pattern pattern;
	__u32 class_count;
	struct schedule classes[SCHEDULE_CLASSES];
};

struct wake {
	__u64 time_ns;
	__u32 tid;
	__u32 kcycles; /* that thread's, until it slept again */
};

struct job {
	__u64 number; /* the page's `begun` */
	__u64 begin_ns, deadline_ns, due_ns;
	__u64 end_ns; /* 0 while it is open */
	__u64 cycles, outside_cycles, busy_ns;
	__u32 size, predicted_kcycles, by_size_kcycles;
	__u32 level, class;
	bool begun;
	bool spared; /* see spares_waker() */
};

struct task_state {
	struct server server;
	struct job job;
	__s64 credit_q16;
	__u64 hopeless;          /* see target_is_out_of_reach() */
	__u64 woke_ns, slept_ns; /* the last time that any of its threads did */
	__u64 reported_ns;
	__u64 swept_ns;
	__u32 promotions; /* that the sweep at that time has made */
	__u32 overruns;   /* a bit for each recent job */
	__u32 helper_cpu; /* where the thread that last woke it ran */
	__u32 want_khz;
	bool awake, reported, moved, out_of_reach;

	__u64 jobs, missed, wake_count;
	__u64 total_cycles, total_busy_ns;
	struct size_model sizes;
	struct rhythm rhythm;
	struct sample history[HISTORY_JOBS];
	struct wake wakes[WAKES_KEPT];
};

struct cpu_plan {
	struct ladder ladder;
	__u32 real_khz[GRACE_SPEEDS_MAX]; /* each rung in this CPU's own cycles */
	__u32 mw[GRACE_SPEEDS_MAX];       /* and its power above idle */
	__u32 max_khz;
	__u32 worth_q10; /* of one of its cycles */
	__u32 switch_ns;
	bool controlled;

	__u32 uniform_khz; /* the sum of its budgets over their periods */
	__u32 fair_cap_khz;
	__u32 fair_quantum_ns;
	__u32 next_in_cache;
	__u32 task_count;
	__u16 tasks[NEIGHBOURS_MAX];
};

/* Best-effort threads that hand a CPU to each other. A pid of 0 is none, and times are on the run queue's
 * clock. */
struct relay {
	__s32 next_pid; /* the waker that may take over from the running thread */
	__s32 last_pid; /* the thread that handed over to it */
	__u64 last_key;
	__u64 handed_ns, until_ns;
};

/* The part of the wall clock that best effort had in the last window, and where this window began. */
struct fair_window {
	__u64 share_q10;
	__u64 since_ns, fair_ns;
};

/* Written by its own CPU, or under its run queue's lock. Others read it for hints, and post a few. */
struct cpu_state {
	/* What runs */
	__u64 charged_ns;
	__u64 key; /* lower runs first */
	__u32 tier;
	__u32 slot; /* plus 1; 0 for none */
	__u32 incoming_tier;
	__u64 incoming_key;
	bool busy;     /* with one of our tasks */
	bool incoming; /* a waker is on its way in */
	bool recheck;  /* and a better one came after it */
	bool bursty;   /* the running task has slept since it last used up a slice */
	bool fair_waits, reserved_waits, fair_turn;
	bool overdue; /* some thread's wait is nearing the watchdog's limit */
	bool offline;

	/* The fair class */
	__u64 vtime;
	__u64 started_ns, stopped_ns;
	__u32 fair_count; /* in its queue, or more */
	__s64 fair_credit_ns;
	__u64 waiting_ns; /* since when the queues have gone unserved; 0 if they are empty */
	__u64 posted_ns;  /* when another CPU last sent it reserved work */
	__u64 sweep_ns, swept_ns, balance_ns, dispatched_ns;
	__u64 sweep_floor_ns; /* the earliest that sweep_ns may be */
	__u32 steal_from;     /* plus 1 */
	__u32 rover, patrol;  /* the CPUs that it last looked at, for work and for desertion */
	struct relay relay;
	struct fair_window fair_window;

	/* Speed */
	__u64 load_ns, load_cycles;
	__u64 tried_ns; /* when `retries` last rose */
	__u32 load_khz;
	__u32 rung; /* asked for */
	__u32 retries;
	__u32 real_khz, rate_khz, mw; /* delivered */
	__u32 reported_khz;
	__u64 reported_ns;
	bool invariant, settled;
	__s64 reactive_khz;
	__u64 reactive_until_ns;
	__u64 timer_ns;

	__u64 reserved_nj, fair_nj, fair_ns;
} __attribute__((aligned(64)));

/* Each thread's, in task storage. The daemon sets the first two to make it a member. */
struct thread {
	__u32 slot, generation;
	__u64 vtime;
	__u64 queued_ns;  /* 0 while it does not wait */
	__u64 wake_index; /* its entry in `wakes`, plus 1 */
	__u32 cpu;        /* whose clock vtime is on */
	__u32 group_weight_q10;
	bool to_idle, bursty, displaced, yielded, aged;

	/* A helper has both woken a reserved task and been woken by it. Slots plus 1. */
	bool called;
	__u32 caller, callee, lender_generation;
};

struct settings {
	__u32 pacing;
	__u32 fair_share_q10;
	__u32 tick_ns;
	bool inheritance, tracing, rules;
};

enum event_kind {
	EVENT_REPORT,
	EVENT_AFFINITY,
	EVENT_HOTPLUG,
	EVENT_EXEC,
	EVENT_EXIT,
	EVENT_JOB,
	EVENT_SPEED
};

struct event {
	__u32 kind, cpu;
	__u32 slot, generation;
	__u32 value; /* a pid, a level or kHz */
	__u64 time_ns, begin_ns, deadline_ns, cycles;
};

/* Why the kernel ended the scheduler. */
struct farewell {
	__u32 kind;
	char reason[128], message[1024], dump[32768];
};
