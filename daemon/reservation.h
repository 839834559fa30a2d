/* SPDX-License-Identifier: GPL-2.0-only */
/* A reservation: its threads, its levels and what has been learned of it. */
#pragma once

#include <systemd/sd-event.h>

#include "core/allocate.h"
#include "core/levels.h"
#include "discovery/process.h"
#include "grace/page.h"
#include "grace/tables.h"
#include "text/problem.h"

struct manager;

/* Watching an unmodified program for a period. */
struct probe {
	sd_event_source *timer;
	uint64_t since_ns, first_wake, checked_wakes;
	unsigned doubts, failures, refinements;
};

struct task {
	struct manager *manager;
	struct connection *connection; /* NULL for one adopted by a rule */
	char name[GRACE_NAME_MAX + 1];
	double target;
	struct level *levels;
	unsigned level_count, level;

	struct process owner;
	sd_event_source *exit_source;
	int members[GRACE_THREADS_MAX - 1]; /* pidfds of the other threads that were added */
	unsigned member_count;
	cpu_set_t allowed;

	unsigned slot;
	struct task_plan *plan;
	struct task_state *state;
	struct job_page *page; /* NULL if adopted */
	int page_fd;           /* until the client has it; else -1 */
	struct probe probe;

	struct item *offers; /* its levels, as the allocator sees them */
	struct claim claim;
	double time_s; /* that a job may take, in the schedule as planned */

	struct window window;
	uint64_t jobs_read, scheduled_at_job, unsaved_jobs;
	unsigned level_changes;
	uint64_t level_since_ns;
	double past_utility; /* times seconds, before that */
	uint64_t speed_cycles, speed_busy_ns;
	double speed_khz;
};

struct task_request {
	const char *name;
	double target;
	struct level *levels; /* passes to the task, or is freed */
	unsigned level_count;
	enum jobs_from jobs_from;
	const struct process *owner;
};

/* -ENOSPC if it does not fit, -EUSERS past a limit, -EEXIST if the thread has a reservation. */
int task_new(struct manager *m, const struct task_request *request, struct task **ret,
	     struct problem *problem);
void task_free(struct task *task);

int task_add_thread(struct task *task, const struct process *thread, struct problem *problem);
int task_remove_thread(struct task *task, const struct process *thread, struct problem *problem);
unsigned task_thread_count(struct task *task);
void task_read_affinity(struct task *task);

void task_set_level(struct task *task, unsigned level);
double task_achieved_utility(const struct task *task);
