/* SPDX-License-Identifier: GPL-2.0-only */
/* The BPF program: loading it, attaching it, and its tables. */
#pragma once

#include <stddef.h>

#include "grace/page.h"
#include "grace/tables.h"
#include "text/config.h"

struct scheduler {
	unsigned cpu_count;
	struct settings *settings;
	struct cpu_plan *cpu_plans;
	struct cpu_state *cpu_states;
	struct task_plan *task_plans;
	struct task_state *task_states;
	struct farewell *farewell;
	const __u64 *events_lost;

	struct grace_bpf *bpf;
	struct bpf_link *link, *frequency_link, *exec_link;
	struct ring_buffer *events;
	int fresh_pages[GRACE_TASKS_MAX]; /* the descriptor of each slot's page, until a client takes it; else
					     0 */
	bool taken[GRACE_TASKS_MAX];
	__u32 generation;
};

typedef int (*event_handler)(void *userdata, void *event, size_t size);

int scheduler_load(struct scheduler *s, event_handler handler, void *userdata, struct problem *problem);
void scheduler_unload(struct scheduler *s);

int scheduler_attach(struct scheduler *s, struct problem *problem);
void scheduler_detach(struct scheduler *s);

int scheduler_events_fd(const struct scheduler *s);
void scheduler_read_events(struct scheduler *s);

/* Returns a cleared slot. If ret_page_fd is given, it gets a page that no client has seen. */
int scheduler_take_slot(struct scheduler *s, int *ret_page_fd);
void scheduler_free_slot(struct scheduler *s, unsigned slot);

/* The slot that a thread is a member of, or -ENOENT. */
int scheduler_slot_of(const struct scheduler *s, int pidfd);

/* Makes a thread a member of a slot, or of none if it is negative. */
int scheduler_enrol(struct scheduler *s, int pidfd, int slot);

/* Asks for EVENT_EXEC whenever one of these programs starts. */
int scheduler_watch_programs(struct scheduler *s, const struct rule *rules, unsigned count);
