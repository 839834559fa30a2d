/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The table of reservations: their threads, their levels and what has been learned of them. Users and the
 * Varlink interface call a reservation a task. admission.h decides which are in the table.
 */
#pragma once

#include <systemd/sd-event.h>

#include "core/claim.h"
#include "core/levels.h"
#include "core/steady.h"
#include "discovery/process.h"
#include "history.h"
#include "scheduler/scheduler.h"

struct reservation {
	struct reservation_table *table;
	char name[GRACE_NAME_MAX + 1];
	double target;
	struct level *levels;
	unsigned level_count, level;
	unsigned queue; /* the periods from a job's release to its deadline */

	enum origin origin;
	bool period_given, queue_given, pause_given; /* by the program or its user, and so not looked for */
	uint64_t since_ns, paused_ns;                /* when it was admitted, and when it last paused */
	time_t began;
	struct tally frames; /* that its display was sent, or should have been */

	struct process owner; /* of an adopted program: its first process, or an heir to that */
	sd_event_source *exit_source;
	bool had_descendants;               /* when it was adopted */
	int members[GRACE_THREADS_MAX - 1]; /* pidfds of the other threads that were added */
	unsigned member_count;
	cpu_set_t allowed, reachable; /* the affinity of its owner, and of any of its threads */
	bool affinity_changed;

	/* From the scheduler: see struct scheduler_handle */
	unsigned id;
	uint32_t public_id;
	int page_fd; /* until the client has it; else -1 */

	/* What the scheduler was last told */
	enum job_source job_source;
	enum role role;
	bool paused;
	struct scheduler_bandwidth bandwidth;
	struct speed_plan speed_plan;

	/* Adaptation */
	struct item *offers; /* its levels, as the allocator sees them */
	struct claim claim;
	unsigned ceiling; /* the heaviest level that it may have while upgrades are limited */
	bool has_ceiling;
	enum pacer pacer; /* with JOB_SOURCE_CLOCK */
	double time_s;    /* that a job may take, in the speed plan */

	/* Learning */
	struct window window;
	uint64_t jobs_read, planned_at_job, unsaved_jobs;
	uint64_t filled_at_job; /* the jobs before this one fill its queue, and say nothing of its demand */
	bool seeking;           /* nor do those of a seek */
	uint64_t sought_ns;     /* when its queue was full again after the last one */
	uint64_t cycles_read, busy_ns_read;
	double speed_khz; /* the mean between the last two readings */

	unsigned level_changes;
	uint64_t level_since_ns; /* 0 until it is given a level */
	double past_utility;     /* times seconds, before that */
};

struct reservation_table {
	sd_event *event;
	struct scheduler *scheduler;

	/* Must remove the reservation, or give it another owner. */
	void (*owner_exited)(struct reservation *reservation, void *userdata);
	void (*level_set)(const struct reservation *reservation, void *userdata);
	void *userdata;

	struct reservation *all[GRACE_TASKS_MAX]; /* oldest first */
	struct reservation *by_id[GRACE_TASKS_MAX];
	unsigned count;
};

#define for_each_reservation(item, table)                                 \
	for (struct reservation * item, *const *item##_at = (table)->all; \
	     item##_at < (table)->all + (table)->count && (item = *item##_at); item##_at++)

struct reservation_request {
	const char *name;
	double target;
	unsigned queue; /* 0 to find it */
	const struct level *levels;
	unsigned level_count;
	enum job_source job_source;
	const struct process *owner;
	enum origin origin;
	const char *reason; /* for the log */
};

/* It is in no table yet. NULL if out of memory. */
struct reservation *reservation_new(const struct reservation_request *request);
void reservation_free(struct reservation *reservation);

/* Also makes it known to the scheduler, with its owner as its one thread. The table must have room. */
int reservation_table_add(struct reservation_table *table, struct reservation *reservation);
void reservation_table_remove(struct reservation_table *table, struct reservation *reservation);

/* NULL if there is none. */
struct reservation *reservation_of_thread(const struct reservation_table *table, int pidfd);
struct reservation *reservation_by_public_id(const struct reservation_table *table, uint64_t public_id);

static inline bool reservation_is_adopted(const struct reservation *reservation)
{
	return reservation->job_source != JOB_SOURCE_PAGE;
}

/* A discovered program may be a terminal or a desktop's shell, and one that asks speaks only for itself. */
static inline bool reservation_takes_children(const struct reservation *reservation)
{
	return reservation->origin == ORIGIN_USER || reservation->origin == ORIGIN_RULE;
}

/* Its speed follows how far its work lags, and no schedule. */
static inline bool reservation_is_queued(const struct reservation *reservation)
{
	if (reservation->job_source == JOB_SOURCE_CLOCK)
		return reservation->pacer == PACER_QUEUE;
	return reservation->job_source == JOB_SOURCE_PAGE && reservation->queue > 1;
}

/* It was discovered and has fallen silent. It holds nothing, and is kept for what was learned of it. */
static inline bool reservation_is_dormant(const struct reservation *reservation)
{
	return reservation->paused && reservation->origin == ORIGIN_DISCOVERY;
}

/* Each of its cycles that is late is heard. */
static inline bool reservation_is_on_quantum(const struct reservation *reservation)
{
	return reservation->role && reservation->pacer == PACER_QUANTUM;
}

const char *role_name(enum role role);

/* It takes a copy of the pidfd. */
int reservation_set_owner(struct reservation *reservation, const struct process *owner);

/* This takes the thread from any other reservation, so clients go through admission_add_thread(). */
int reservation_add_thread(struct reservation *reservation, const struct process *thread,
			   struct problem *problem);
int reservation_remove_thread(struct reservation *reservation, const struct process *thread,
			      struct problem *problem);
unsigned reservation_thread_count(struct reservation *reservation);
void reservation_read_affinity(struct reservation *reservation);

/* Each of these tells the scheduler too. */
void reservation_set_level(struct reservation *reservation, unsigned level);
void reservation_set_bandwidth(struct reservation *reservation, const struct scheduler_bandwidth *bandwidth);
void reservation_set_speed_plan(struct reservation *reservation, const struct speed_plan *plan);
void reservation_set_seeking(struct reservation *reservation, bool seeking);
void reservation_set_paused(struct reservation *reservation, bool paused);
void reservation_set_queue(struct reservation *reservation, unsigned queue);
void reservation_note_role(struct reservation *reservation, enum role role);

/* Takes a copy of them. It goes on at the level of the same name until the next adaptation. */
int reservation_set_levels(struct reservation *reservation, const struct level *levels, unsigned count);

/* For a program that offered levels: marks its jobs in the way that its queue and its role now call for. */
void reservation_repace(struct reservation *reservation);

/* Forgets what was learned of every level. */
void reservation_forget(struct reservation *reservation);

/* These forget all that was learned of an adopted program's jobs. */
void reservation_restart(struct reservation *reservation, enum job_source job_source, uint64_t period_ns);
void reservation_set_role(struct reservation *reservation, enum role role, uint64_t period_ns);

struct scheduler_reservation_stats reservation_stats(const struct reservation *reservation);
struct tally reservation_tally(const struct reservation *reservation);
struct history_entry reservation_history_entry(const struct reservation *reservation);
double reservation_achieved_utility(const struct reservation *reservation);
