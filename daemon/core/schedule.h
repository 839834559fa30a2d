/* SPDX-License-Identifier: GPL-2.0-only */
/* Speed schedules: the speeds within a job that finish it in time on the least expected energy (§5.4). */
#pragma once

#include "core/forecast.h"
#include "core/ramp.h"
#include "grace/pace.h"

/* For a CPU with any speed and cubic power: Eq. 5.33. */
void schedule_ideal(struct stretch *stretches, unsigned count, double time_s);

struct schedule_request {
	const struct forecast *forecast;
	const struct power_table *speeds;
	double target;
	double period_s;
	double time_s;          /* a job's part of its CPU's time */
	double switch_s;        /* no step is shorter */
	bool guessed_deadlines; /* they are those of an unmodified program */
	bool ideal;             /* the closed form, rounded up to real speeds */
};

void schedule_plan(struct speed_plan *plan, const struct schedule_request *request);
