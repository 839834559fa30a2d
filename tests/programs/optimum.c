// SPDX-License-Identifier: GPL-2.0-only
/*
 * Plotted against time, the work done must stay between what is due and what has been released. Under any
 * convex power curve the cheapest way between those is the shortest, like a taut string. That is the schedule
 * of Yao, Demers and Shenker (1995) for jobs that are due in the order of their release.
 */
#include "optimum.h"

#include <math.h>

struct leg optimum_leg(const double *sums, int jobs, int queue, int from, double done)
{
	struct leg slowest = { 0, -INFINITY }, fastest = { 0, INFINITY };

	for (int to = from + 1; to < jobs + queue; to++) {
		int periods = to - from;
		double due = (sums[to < queue ? 0 : to - queue + 1] - done) / periods;
		double released = (sums[to < jobs ? to : jobs] - done) / periods;

		/* No one speed gets this far, so the string bends where it last touched. */
		if (due > fastest.work)
			return fastest;
		if (released < slowest.work)
			return slowest;
		if (due >= slowest.work)
			slowest = (struct leg){ periods, due };
		if (released <= fastest.work)
			fastest = (struct leg){ periods, released };
	}
	return slowest;
}
