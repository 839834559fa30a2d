/* SPDX-License-Identifier: GPL-2.0-only */
/* The CPUs' modelled energy, as the scheduler counts it, summed over the machine. */
#pragma once

#include "scheduler/scheduler.h"

struct meter_reading {
	double reserved_j, best_effort_j;
	double best_effort_s; /* of CPU time */
};

struct meter_reading meter_read(const struct scheduler *scheduler);

static inline double meter_total_j(struct meter_reading reading)
{
	return reading.reserved_j + reading.best_effort_j;
}
