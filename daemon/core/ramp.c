// SPDX-License-Identifier: GPL-2.0-only
#include "core/ramp.h"

#include <math.h>

void ramp_start(struct ramp *r, const struct stretch *stretches, double time_s,
		const struct power_table *speeds)
{
	*r = (struct ramp){ .stretches = stretches, .speeds = speeds, .spare_s = time_s };
	for (unsigned i = 0; i < speeds->count; i++)
		r->cycle_nj[i] = power_nj_per_cycle(speeds, i);
	for (unsigned i = 0; i + 1 < speeds->count; i++)
		r->step_nj[i] = (r->cycle_nj[i + 1] - r->cycle_nj[i]) /
				(1e-3 / speeds->khz[i] - 1e-3 / speeds->khz[i + 1]);
}

/* Counts a stretch in at this speed or, with a sign of -1, out. */
static void ramp_count(struct ramp *r, const struct stretch *stretch, unsigned speed, double sign)
{
	r->spare_s -= sign * stretch->cycles / (r->speeds->khz[speed] * 1e3);
	r->energy_nj += sign * stretch->cycles * stretch->chance * r->cycle_nj[speed];
}

bool ramp_extend(struct ramp *r)
{
	const struct stretch *next = &r->stretches[r->count++];
	unsigned top = r->speeds->count - 1, speed = 0;

	while (speed < top &&
	       (r->ends[speed] + 1 < r->count || next->chance * r->step_nj[speed] < r->second_nj))
		speed++;
	ramp_count(r, next, speed, 1);
	while (speed <= top)
		r->ends[speed++] = r->count;

	while (r->spare_s < 0) {
		double least_nj = INFINITY;

		/* The last stretch at each speed is the least likely to run, and so the cheapest to hurry. */
		for (unsigned i = 0, from = 0; i < top; from = r->ends[i++])
			if (r->ends[i] > from &&
			    r->stretches[r->ends[i] - 1].chance * r->step_nj[i] < least_nj) {
				least_nj = r->stretches[r->ends[i] - 1].chance * r->step_nj[i];
				speed = i;
			}
		if (isinf(least_nj))
			return false;
		r->second_nj = least_nj;
		next = &r->stretches[--r->ends[speed]];
		ramp_count(r, next, speed, -1);
		ramp_count(r, next, speed + 1, 1);
	}
	return true;
}

/* The last stretch that was hurried mixes two speeds, and so leaves no time over. */
double ramp_energy_nj(const struct ramp *r)
{
	return r->energy_nj - r->second_nj * fmax(r->spare_s, 0);
}

void ramp_write(const struct ramp *r, struct stretch *stretches)
{
	for (unsigned i = 0, speed = 0; i < r->count; i++) {
		while (r->ends[speed] <= i)
			speed++;
		stretches[i].khz = r->speeds->khz[speed];
	}
}
