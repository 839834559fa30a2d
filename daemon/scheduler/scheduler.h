/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The daemon's side of the BPF program. No other module touches its maps or its mapped memory. Everything
 * crosses this interface by value, and what is set cannot be read back: callers keep their own copy.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "core/blend.h"
#include "grace/pace.h"
#include "grace/speed.h"
#include "grace/stream.h"
#include "grace/wake.h"
#include "text/config.h"

struct scheduler;

/* Events */

enum scheduler_event_kind {
	SCHEDULER_REPORT,   /* a reservation has reached the job given to scheduler_request_report() */
	SCHEDULER_AFFINITY, /* a thread's affinity has changed since scheduler_watch_affinity() */
	SCHEDULER_HOTPLUG,
	SCHEDULER_EXEC,    /* a process has taken a name given to scheduler_watch_programs() */
	SCHEDULER_STREAM,  /* a process has a steady stream. It is told of again every few seconds */
	SCHEDULER_PARTNER, /* a process has answered a reservation that has ROLE_VIDEO */
	SCHEDULER_EJECTED, /* the kernel has ended the scheduler: see scheduler_exit_info() */
	SCHEDULER_JOB,     /* while tracing: a job has ended */
	SCHEDULER_SPEED,   /* while tracing: a CPU's speed has changed */
	SCHEDULER_LIMITS,  /* a CPU wants other limits: see scheduler_read_wish() */
};

struct scheduler_event {
	enum scheduler_event_kind kind;
	uint64_t time_ns;
	unsigned reservation_id; /* REPORT, AFFINITY, JOB, PARTNER: always of a live reservation */
	unsigned cpu;            /* JOB, SPEED, LIMITS */
	pid_t pid;               /* EXEC, STREAM, PARTNER */
	unsigned name_index;     /* EXEC */
	enum stream_kind stream; /* STREAM */
	uint32_t khz;            /* SPEED */
	struct {
		unsigned level;
		uint64_t begin_ns, deadline_ns, cycles, path_cycles;
	} job;
};

typedef void (*scheduler_event_handler)(const struct scheduler_event *event, void *userdata);

/* Calls the handler for the waiting events, up to a limit so that a flood cannot hold the event loop. */
void scheduler_read_events(struct scheduler *s);
int scheduler_events_fd(const struct scheduler *s);
uint64_t scheduler_events_lost(const struct scheduler *s);

void scheduler_set_tracing(struct scheduler *s, bool tracing);
int scheduler_watch_programs(struct scheduler *s, const char *const *names, unsigned count);

/* Leaves `ret` alone if the process has had no stream. */
void scheduler_read_stream(const struct scheduler *s, int pidfd, enum stream_kind kind, struct stream *ret);

/* Loading and attaching */

struct scheduler_settings {
	enum speed_policy speed_policy;
	double max_utilization;
	bool inheritance;
};

struct scheduler_exit_info {
	bool by_sysrq;
	char reason[128], message[1024], dump[32768];
};

int scheduler_new(struct scheduler **ret, scheduler_event_handler handler, void *userdata,
		  struct problem *problem);
void scheduler_free(struct scheduler *s);

void scheduler_configure(struct scheduler *s, const struct scheduler_settings *settings);

/* Both tell the clients, through their job pages. Detaching abandons the jobs that are under way. */
int scheduler_attach(struct scheduler *s, struct problem *problem);
void scheduler_detach(struct scheduler *s);

/* Stays true after an ejection, until scheduler_detach(). */
bool scheduler_is_attached(const struct scheduler *s);
void scheduler_exit_info(const struct scheduler *s, struct scheduler_exit_info *ret);

/* CPUs */

struct scheduler_cpu {
	unsigned speed_count;
	struct {
		uint32_t khz;      /* in cycles of the machine's strongest CPU; ascending */
		uint32_t real_khz; /* in this CPU's own cycles */
		uint32_t mw;       /* above idle */
	} speeds[GRACE_SPEEDS_MAX];
	uint32_t top_khz;            /* from this real speed up, it is asked for all that it has */
	uint32_t request_khz;        /* that schedutil's requests are a share of */
	uint32_t cycle_capacity_q10; /* the work of one of its cycles, in cycles of the strongest CPU */
	uint32_t best_effort_max_khz;
	uint32_t switch_ns, latency_ns;
	enum speed_backend backend;
	bool reports;     /* cpufreq fires its tracepoint at each change */
	unsigned cache;   /* the first CPU that shares its last-level cache */
	unsigned sibling; /* another CPU of its core, or itself */
};

/* The energies are modelled. All but the first count from when the program was loaded. */
struct scheduler_cpu_stats {
	uint32_t real_khz;
	uint64_t reserved_nj, best_effort_nj, best_effort_ns;
	uint64_t top_ns, top_cycles; /* counted while it wanted its top speed */
};

/* Since the program was loaded, and of our threads only: not of real-time tasks. */
struct scheduler_cpu_usage {
	uint64_t busy_ns[SPEED_BINS];
	uint64_t shared_ns; /* of that, while its SMT sibling was busy too */
};

/* Of possible CPUs, online or not. */
unsigned scheduler_cpu_count(const struct scheduler *s);

void scheduler_set_cpu(struct scheduler *s, unsigned cpu, const struct scheduler_cpu *description);

/* The range of the online CPUs' top speeds, and whether light work should go to slow ones. */
void scheduler_set_kinds(struct scheduler *s, uint32_t slowest_top_khz, uint32_t fastest_top_khz,
			 bool prefers_slow);

/* Ends a round of scheduler_set_bandwidth() calls, with the one speed that would serve each CPU's budgets. */
void scheduler_set_cpu_loads(struct scheduler *s, const uint32_t *uniform_khz);

struct scheduler_cpu_stats scheduler_cpu_stats(const struct scheduler *s, unsigned cpu);
void scheduler_cpu_usage(const struct scheduler *s, unsigned cpu, struct scheduler_cpu_usage *ret);

/* A perf event that counts this CPU's cycles, or -1 for none. The caller keeps it open. */
int scheduler_set_counter(struct scheduler *s, unsigned cpu, int fd);

/* Also asks for one SCHEDULER_LIMITS when the wish next differs from what is held. */
struct limit_wish scheduler_read_wish(struct scheduler *s, unsigned cpu);
void scheduler_set_held(struct scheduler *s, unsigned cpu, const struct held_limits *held);

/* Reservations */

/* Where a reservation's job boundaries come from. */
enum job_source {
	JOB_SOURCE_PAGE,    /* libgrace marks them in the job page */
	JOB_SOURCE_WAKES,   /* an unmodified program's wakes, a period apart */
	JOB_SOURCE_CLOCK,   /* each period's work, of one that has a role or a queue */
	JOB_SOURCE_PROBING, /* none yet: its wakes are recorded, and it has a provisional budget */
	JOB_SOURCE_NONE,    /* none: it runs as best effort */
};

struct scheduler_handle {
	unsigned id;        /* below GRACE_TASKS_MAX, and soon reused */
	uint32_t public_id; /* the task ID that users see, which is not */
	int page_fd;        /* the caller's, of a page that no client has seen; -1 without JOB_SOURCE_PAGE */
};

struct scheduler_server {
	unsigned cpu;
	uint64_t budget_cycles;
	uint64_t spare_cycles; /* its part of the unreserved capacity */
};

struct scheduler_bandwidth {
	uint64_t period_ns;
	uint64_t budget_cycles; /* of all its servers */
	unsigned server_count;
	struct scheduler_server servers[GRACE_SERVERS_MAX];
	struct blend blend; /* if it has a server */
};

struct scheduler_reservation_stats {
	uint64_t jobs, missed, wakes;
	uint64_t cycles, busy_ns; /* summed over CPUs */
	uint64_t nj;              /* modelled */
	uint64_t threaded_jobs;   /* in which several threads were runnable at once */
	uint64_t active_ns;       /* when it last showed that it is not paused */
	unsigned found_queue;     /* that a client's deadlines show; 0 until they do */
	bool has_forked;          /* so that a child process may be in it */
	bool awake;
	bool behind; /* its miss controller has no credit */
};

/* It starts with no threads and no bandwidth, and asks for a report after its first job. */
int scheduler_add_reservation(struct scheduler *s, enum job_source source, struct scheduler_handle *ret);
void scheduler_remove_reservation(struct scheduler *s, unsigned id);

int scheduler_add_thread(struct scheduler *s, unsigned id, int pidfd);
int scheduler_remove_thread(struct scheduler *s, int pidfd);

/* The ID of the thread's reservation, or -ENOENT. */
int scheduler_reservation_of(const struct scheduler *s, int pidfd);

void scheduler_set_bandwidth(struct scheduler *s, unsigned id, const struct scheduler_bandwidth *bandwidth);
void scheduler_set_speed_plan(struct scheduler *s, unsigned id, const struct speed_plan *plan);

/* Also tells the client, through its job page. */
void scheduler_set_level(struct scheduler *s, unsigned id, unsigned level);

/* Asks for one SCHEDULER_REPORT when this many jobs have ended. It replaces an earlier request. */
void scheduler_request_report(struct scheduler *s, unsigned id, uint64_t at_job);

/* Asks for one SCHEDULER_AFFINITY at the next change. Call it before reading the affinities. */
void scheduler_watch_affinity(struct scheduler *s, unsigned id);

/* Abandons the open job and the record of misses. If warm, its costs are known, and it may plan boldly. */
void scheduler_restart_jobs(struct scheduler *s, unsigned id, enum job_source source, bool warm);

void scheduler_set_role(struct scheduler *s, unsigned id, enum role role);

/* With a queue, its speed follows how far its work lags. 0 for none. */
void scheduler_set_queue(struct scheduler *s, unsigned id, unsigned queue);

/* Tells the client how many jobs to run for each wake. */
void scheduler_set_batch(struct scheduler *s, unsigned id, unsigned jobs);

/* While it is paused, its next sign of work brings a SCHEDULER_REPORT, if that `may_resume` it. */
void scheduler_set_paused(struct scheduler *s, unsigned id, bool paused, bool may_resume);

/* It has levels, so its work is measured even while it never sleeps: a lower one may be the cure. */
void scheduler_set_adaptive(struct scheduler *s, unsigned id);

/* The processes that its threads start will join it. */
void scheduler_take_children(struct scheduler *s, unsigned id);

/* It is then served only while it has a stream. */
void scheduler_set_discovered(struct scheduler *s, unsigned id);

struct scheduler_reservation_stats scheduler_reservation_stats(const struct scheduler *s, unsigned id);

/*
 * These copy the newest `max` of the jobs or wakes numbered from `from` up to `to`, oldest first, and return
 * how many. `to` is a count from fresh stats. Only the last hundred or so are kept.
 */
unsigned scheduler_read_samples(const struct scheduler *s, unsigned id, uint64_t from, uint64_t to,
				struct sample *ret, unsigned max);
unsigned scheduler_read_wakes(const struct scheduler *s, unsigned id, uint64_t from, uint64_t to,
			      struct wake *ret, unsigned max);
