/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The real speeds of least expected energy that run a job's first stretches in time (§5.4.3). Each answer
 * builds on the last, so all the lengths of a plan together cost as little to find as the longest.
 */
#pragma once

#include <stdbool.h>

#include "core/power.h"

/* A run of a job's cycles at one speed. */
struct stretch {
	double cycles;
	double chance; /* that a job runs these cycles */
	double khz;    /* the answer */
};

struct ramp {
	const struct stretch *stretches;
	const struct power_table *speeds;
	unsigned count;
	unsigned ends[GRACE_SPEEDS_MAX]; /* so many stretches run at this speed or a slower one */
	double cycle_nj[GRACE_SPEEDS_MAX];
	double step_nj[GRACE_SPEEDS_MAX]; /* that the next speed costs, for each second that it saves */
	double second_nj;                 /* what the dearest second saved has cost */
	double spare_s, energy_nj;
};

/* Chances must not rise from one stretch to the next, and the speeds must be efficient ones. */
void ramp_start(struct ramp *r, const struct stretch *stretches, double time_s,
		const struct power_table *speeds);

/* Adds the next stretch, and buys time for it where that is cheapest. False if even the top speed is too
 * slow. */
bool ramp_extend(struct ramp *r);

double ramp_energy_nj(const struct ramp *r);

/* Sets the speeds of the stretches so far. One that mixes two gets the faster. */
void ramp_write(const struct ramp *r, struct stretch *stretches);
