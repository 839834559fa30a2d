/* SPDX-License-Identifier: GPL-2.0-only */
/* What a reservation's recent jobs say about its demand (the thesis's §4.4). */
#pragma once

#include <stdint.h>

#include "grace/predict.h"

#define WINDOW_JOBS 256
#define SHAPE_POINTS 16

struct window {
	struct sample samples[WINDOW_JOBS]; /* oldest first */
	unsigned count;
};

struct demand {
	double budget_kcycles; /* enough for the target share of jobs, with the work between them */
	double mean_kcycles;
	uint32_t shape_kcycles[SHAPE_POINTS]; /* evenly spaced quantiles of the jobs alone */
	unsigned jobs;                        /* that it was learned from */

	/* How parallel the jobs are. All three are 0 until that has been seen. */
	double parallelism; /* the threads that are runnable, as a mean over the work */
	double path_share;  /* the critical path over the work */
	unsigned width;     /* the CPUs worth giving it */
};

static inline double demand_path_share(const struct demand *demand)
{
	return demand->path_share > 0 ? demand->path_share : 1;
}

void window_add(struct window *window, const struct sample *samples, unsigned count);

/* Forgets the older jobs if the newest come from another distribution (§5.4.4). Says whether it did. */
bool window_forget_drift(struct window *window);

/* The window must not be empty. `behind` says that the miss controller has no credit. */
struct demand demand_of(const struct window *window, double target, bool behind);

/* The least of the ascending values that at least `share` of them do not exceed (Eq. 4.31). */
uint32_t quantile(const uint32_t *ascending, unsigned count, double share);

void sort_ascending(uint32_t *values, unsigned count);
