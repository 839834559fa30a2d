/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a struct grace_task holds. */
#pragma once

#include <stdbool.h>
#include <systemd/sd-varlink.h>

#include "grace.h"
#include "grace/clock.h"
#include "grace/limits.h"
#include "grace/page.h"

#define PUBLIC __attribute__((visibility("default")))

struct level {
	char name[GRACE_NAME_MAX + 1];
	double utility;
	uint64_t period_ns, cycles;
};

struct offer {
	struct level *levels;
	unsigned level_count, best;
	unsigned queue; /* 0 if it was not set */
};

struct grace_task {
	char name[GRACE_NAME_MAX + 1];
	struct offer offer;
	struct offer revision; /* that the next grace_commit() makes the offer, while `revising` */
	double target;
	bool committed, revising;
	pid_t threads[GRACE_THREADS_MAX]; /* the owner first */
	unsigned thread_count;

	struct job_page *page; /* the daemon's while admitted, else `own_page` */
	struct job_page own_page;
	bool in_job;
	uint64_t release_ns; /* of the job that grace_finish_job() will begin */

	sd_varlink *link;
	bool asking; /* a Register call is on its way */
	uint64_t retry_ns;
	int error;
	char reason[320];
	struct grace_task *next; /* for fork() */
};

static inline bool admitted(const struct grace_task *task)
{
	return task->page != &task->own_page;
}
