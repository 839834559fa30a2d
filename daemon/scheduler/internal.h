/* SPDX-License-Identifier: GPL-2.0-only */
/* Shared by the files of this folder, and by no others. */
#pragma once

#include <stddef.h>

#include "grace/page.h"
#include "grace/tables.h"
#include "scheduler/scheduler.h"

struct scheduler {
	struct grace_bpf *bpf;
	struct bpf_link *link, *frequency_link, *contention_links[2], *exec_link, *rename_link;
	struct bpf_link *sampling_link, *send_link;
	unsigned cpu_count;

	/* The program's maps and mapped memory */
	int events_map, pages_map, rules_map, memberships_map, counters_map, streams_map;
	struct settings *settings;
	struct cpu_plan *cpu_plans;
	struct reservation_plan *plans;
	const struct cpu_stats *cpu_stats;
	const struct reservation_stats *stats;
	const struct exit_info *exit_info;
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
	uint32_t last_seq; /* one series for every plan, so that a reused ID never repeats a value */
};

/* Raises a _seq field. It is fully ordered, so what we read next is no older than what BPF sees of it. */
static inline void raise_seq(struct scheduler *s, __u32 *seq)
{
	__atomic_store_n(seq, ++s->last_seq, __ATOMIC_SEQ_CST);
}

/* scheduler.c */
int scheduler_sample_counters(struct scheduler *s); /* until we detach, if the kernel needs that */

/* events.c */
int events_open(struct scheduler *s);

/* pages.c */
int pages_find_fresh(struct scheduler *s);       /* returns a free reservation ID that has a fresh page */
int pages_map(struct scheduler *s, unsigned id); /* returns the page's descriptor */
void pages_unmap(struct scheduler *s, unsigned id);
void pages_set_attached(struct scheduler *s, bool attached);
void pages_close_fresh(struct scheduler *s);
