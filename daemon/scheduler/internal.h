/* SPDX-License-Identifier: GPL-2.0-only */
/* Shared by the files of this folder, and by no others. */
#pragma once

#include <stddef.h>

#include "grace/page.h"
#include "grace/tables.h"
#include "scheduler/scheduler.h"

struct scheduler {
	struct grace_bpf *bpf;
	struct bpf_link *link, *frequency_link, *exec_link;
	unsigned cpu_count;

	/* The program's maps and mapped memory */
	int events_map, pages_map, rules_map, threads_map;
	struct settings *settings;
	struct cpu_plan *cpu_plans;
	struct cpu_state *cpu_states;
	struct task_plan *plans;
	struct task_state *states;
	struct farewell *exit_info;
	const __u64 *events_lost;

	struct ring_buffer *events;
	scheduler_event_handler handler;
	void *userdata;
	unsigned events_read; /* in this turn */

	/* By reservation ID */
	bool taken[GRACE_TASKS_MAX];
	struct job_page *pages[GRACE_TASKS_MAX]; /* NULL for an unmodified program */
	int fresh_page_fds[GRACE_TASKS_MAX];     /* of pages that no client has seen; else 0 */
	uint32_t last_public_id;
};

/* events.c */
int events_open(struct scheduler *s);

/* pages.c */
int pages_find_fresh(struct scheduler *s);       /* returns a free reservation ID that has a fresh page */
int pages_map(struct scheduler *s, unsigned id); /* returns the page's descriptor */
void pages_unmap(struct scheduler *s, unsigned id);
void pages_set_attached(struct scheduler *s, bool attached);
void pages_close_fresh(struct scheduler *s);
