/* SPDX-License-Identifier: GPL-2.0-only */
/* All that the player and the encoder do with libgrace: offer levels, run jobs on time and keep the score. */
#pragma once

#include <grace.h>

#include "options.h"

struct level {
	const char *name;
	double utility;
	uint64_t period_ns;
};

struct pacer {
	struct grace_task *task; /* NULL with --no-grace */
	const struct level *levels;
	unsigned first_offered, level;
	unsigned queue;      /* in periods of the best level */
	unsigned told_queue; /* in those of the present one */
	uint64_t release_ns, deadline_ns;
	uint64_t frames, missed, level_changes;
	double played_s, utility_s;
};

/* For --list-levels. Returns the exit status. */
int list_levels(const struct level *levels, unsigned count);

/* Offers levels, best first, as the options say. Returns 0, or an exit status once it has said why. */
int pacer_start(struct pacer *pacer, const struct options *options, const char *name,
		const struct level *levels, unsigned count);

/* Lets a thread that works on the jobs share the reservation. Says so if it cannot. */
void pacer_add_thread(struct pacer *pacer, pid_t tid);

/* Sleeps until the next job is due, and sets pacer->level for it. False after SIGINT or SIGTERM. */
bool pacer_wait(struct pacer *pacer);

void pacer_begin_job(struct pacer *pacer, uint64_t size);

/* The job handled so many frames, and the next is due length_ns after this one was. */
void pacer_end_job(struct pacer *pacer, unsigned frames, uint64_t length_ns);

/* Prints the score, if a job ran, and gives the reservation back. */
void pacer_finish(struct pacer *pacer);
