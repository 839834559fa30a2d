/* SPDX-License-Identifier: GPL-2.0-only */
/* What a queue makes of a reservation's demand: a budget near the mean, and how many jobs to run a wake. */
#pragma once

#include "core/demand.h"
#include "grace/pace.h"

/* The least work each period that would have kept the window's jobs, in their order, within `depth` periods
 * as often as the target asks. The window must not be empty. */
double backlog_budget_kcycles(const struct window *window, double target, double depth);

/* All of a speed plan that grace/queue.h needs. */
void backlog_plan(struct speed_plan *ret, const struct demand *demand, double target, unsigned queue,
		  uint64_t period_ns);

/* More than 1 where even the slowest speed would leave the CPU idle, so that only fewer wakes can save. */
unsigned backlog_batch(const struct demand *demand, unsigned queue, uint64_t period_ns, uint32_t slowest_khz);
