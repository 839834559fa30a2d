/* SPDX-License-Identifier: GPL-2.0-only */
/* A machine's speeds and a set of tasks, for `gracectl plan`. */
#pragma once

#include <stdint.h>

#include "grace/limits.h"
#include "text/problem.h"

struct plan_level {
	char name[GRACE_NAME_MAX + 1];
	uint64_t period_ns, cycles;
	double utility; /* as written: 0 asks for the default */
};

struct plan_task {
	char name[GRACE_NAME_MAX + 1];
	unsigned line;
	struct plan_level *levels;
	unsigned level_count; /* at least 1 */
};

struct plan_file {
	double speeds_mhz[GRACE_SPEEDS_MAX]; /* ascending */
	unsigned speed_count;                /* at least 1 */
	double max_utilization;
	struct plan_task *tasks;
	unsigned task_count; /* at least 1 */
};

int plan_file_read(struct plan_file *ret, const char *path, struct problem *problem);
void plan_file_free(struct plan_file *plan);
