/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What the daemon and the BPF program share. The daemon alone writes plans, settings and memberships, and the
 * program alone writes stats and events. Readers take no lock: a half-written plan can misjudge one speed or
 * one period, and no index is used unmasked.
 */
#pragma once

#include "grace/misses.h"
#include "grace/pace.h"
#include "grace/queue.h"
#include "grace/server.h"
#include "grace/speed.h"
#include "grace/stream.h"
#include "grace/wake.h"

#define NEIGHBOURS_MAX 8

enum pacing {
	PACE_TOP,
	PACE_UNIFORM,
	PACE_REACTIVE,
	PACE_FIXED,
	PACE_FOLLOW,
};

/* Where a reservation's job boundaries come from. */
enum jobs_from {
	JOBS_FROM_PAGE,
	JOBS_FROM_WAKES,
	JOBS_FROM_CLOCK, /* each is one period's work, of a program that has a role or a queue */
	JOBS_PROBING,    /* an unmodified program whose period is not known yet */
	JOBS_NONE,       /* or that has none */
};

/* Names a reservation. IDs are reused, so it lapses when the plan's generation changes. 0 is none. */
struct reservation_ref {
	__u32 id, generation;
};

struct server_plan {
	__u32 cpu;
	__u64 budget_cycles, spare_cycles; /* as in struct bandwidth */
};

/* A reservation's CPUs. Where they are of two kinds, the fast ones come first. */
struct placement {
	__u32 count;
	__u32 width;      /* how many of them a job can keep busy */
	__u32 fast_count; /* 0 if they are of one kind */
	__u32 slow_top_khz;
	__u64 budget_cycles; /* of them all */
	struct server_plan servers[GRACE_SERVERS_MAX];
	struct freq_table freqs; /* the mean speeds of `width` of them */
};

struct reservation_plan {
	__u32 generation; /* 0 while the ID is free */
	__u32 jobs_from;
	__u32 role;
	__u32 level;
	__u32 queue; /* in periods; 0 unless grace/queue.h sets its speed */
	bool discovered, adaptive, takes_children;
	bool paused, reports_work;
	__u64 period_ns;
	__u64 since_ns; /* when it was admitted */

	/* A new value of restart_seq drops the open job, and starts the miss controller from this credit. */
	__u32 restart_seq;
	__s64 first_credit_q16;

	/* Each value of these allows one event of its kind. The daemon raises it before it looks. */
	__u32 report_seq, affinity_seq;
	__u64 report_at; /* the count of jobs at which the daemon wants to learn */

	struct placement placement;
	struct speed_plan speed;
};

struct reservation_stats {
	__u32 generation;  /* that the rest belongs to */
	__u32 runnable;    /* threads */
	__u32 found_queue; /* see queue_find() */
	struct miss_control control;
	__u64 jobs, missed, wake_count;
	__u64 total_cycles, total_busy_ns; /* within jobs, summed over CPUs */
	__u64 total_nj;                    /* modelled */
	__u64 threaded_jobs;               /* in which several threads were runnable at once */

	/* Hints, by any CPU and under no lock */
	__u64 active_ns;         /* when it last showed that it is not paused */
	__u64 on_time_ns;        /* when it last sent a frame, or had slept until one was due */
	__u8 rush_frames;        /* that must yet come on time, before it leaves the top speed */
	__u32 forked_generation; /* the plan's, if a child process has joined */

	struct sample history[HISTORY_JOBS];
	struct wake wakes[WAKES_KEPT];
};

struct neighbour {
	__u32 id, budget_kcycles;
};

struct cpu_plan {
	__u32 speeds_seq; /* raised when the rest of this group changes */
	struct freq_table freqs;
	__u32 real_khz[GRACE_SPEEDS_MAX]; /* each speed in this CPU's own cycles */
	__u32 mw[GRACE_SPEEDS_MAX];       /* and its power above idle */
	__u32 top_khz;                    /* from this speed up, we ask for all that there is */
	__u32 request_khz;                /* what a whole request to schedutil stands for */
	__u32 cycle_capacity_q10;         /* the work in one of its cycles, against the strongest CPU's */
	__u32 switch_ns;                  /* the shortest stay at a speed */
	__u32 latency_ns;                 /* how long a request may take */
	__u32 cache;                      /* the first CPU that shares its last-level cache */
	__u32 sibling;                    /* another CPU of its core, or itself */
	__u32 backend;
	bool counted; /* it has a counter of cycles */
	bool reports; /* cpufreq fires its tracepoint at each change */

	__u32 limits_seq; /* each value allows one EVENT_LIMITS. The daemon raises it before it looks */
	struct held_limits held;

	__u32 uniform_khz; /* the one speed that serves all its budgets */
	__u32 fair_cap_khz;
	__u32 fair_quantum_ns;
	__u32 server_count;                          /* that have a budget here */
	struct neighbour neighbours[NEIGHBOURS_MAX]; /* the first of them */
};

struct cpu_stats {
	__u32 real_khz; /* delivered */
	__u64 reserved_nj, fair_nj, fair_ns;
	__u64 top_ns, top_cycles; /* counted while it wanted its top speed */
	struct limit_wish wish;
	__u64 shared_ns; /* while its sibling was busy too */
	__u64 busy_ns[SPEED_BINS];
} __attribute__((aligned(64)));

struct settings {
	__u32 pacing;
	__u32 fair_share_q10;
	__u32 tick_ns;
	__u32 slowest_top_khz, fastest_top_khz; /* of the online CPUs */
	__u32 membership_seq;                   /* raised after each change to the map of memberships */
	bool prefers_slow;                      /* best effort goes to the slowest kind of CPU that it fits */
	bool has_reservations;                  /* that are not paused */
	bool inheritance, tracing, rules;
};

enum event_kind {
	EVENT_REPORT,
	EVENT_AFFINITY,
	EVENT_HOTPLUG,
	EVENT_EXIT,
	EVENT_JOB,
	EVENT_SPEED,
	EVENT_LIMITS,

	/* Of a process */
	EVENT_EXEC,
	EVENT_FRAMES,
	EVENT_SOUND,
	EVENT_PARTNER,
};

struct event {
	__u32 kind, cpu;
	struct reservation_ref reservation;
	__u32 value; /* a pid, a level or kHz */
	__u64 time_ns, begin_ns, deadline_ns, cycles, path_cycles;
};

/* Why the kernel ended the scheduler. */
struct exit_info {
	__u32 kind;
	char reason[128], message[1024], dump[32768];
};
