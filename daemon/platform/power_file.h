/* SPDX-License-Identifier: GPL-2.0-only */
/* Power against speed, and its files: rows of "kHz busy_mW idle_mW", perhaps under [cpus LIST]. */
#pragma once

#include <sched.h>
#include <stdint.h>

#include "text/problem.h"

#define POWER_FILE_VERSION 1
#define POWER_POINTS_MAX 256

struct power_point {
	uint32_t khz;
	double busy_mw, idle_mw;
};

struct power_curve {
	cpu_set_t cpus; /* empty for every CPU that no other curve names */
	unsigned count;
	struct power_point points[POWER_POINTS_MAX]; /* ascending */
};

struct power_file {
	struct power_curve *curves; /* none is empty */
	unsigned count;
};

/* Keeps the order. -EEXIST if the speed is there already, -E2BIG if the curve is full. */
int power_curve_add(struct power_curve *curve, struct power_point point);

/* Interpolates, or extrapolates, a curve of at least one point. */
struct power_point power_curve_at(const struct power_curve *curve, uint32_t khz);

/* Appends an empty curve, or returns NULL for want of memory. Earlier pointers to curves go stale. */
struct power_curve *power_file_add(struct power_file *file, const cpu_set_t *cpus);

/* NULL if the file says nothing of this CPU. */
const struct power_curve *power_file_find(const struct power_file *file, int cpu);

int power_file_read(struct power_file *ret, const char *path, struct problem *problem);

/* title, one line, becomes the opening comment. A curve with no CPUs must be the first. */
int power_file_write(const struct power_file *file, const char *path, const char *title,
		     struct problem *problem);

void power_file_free(struct power_file *file);

#define POWER_FILE __attribute__((cleanup(power_file_free))) struct power_file
