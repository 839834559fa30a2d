/* SPDX-License-Identifier: GPL-2.0-only */
/* The offline optimum for jobs that queue: every cost is known from the start. */
#pragma once

/* A time for which the speed is constant, in periods, and the work that it does in each. */
struct leg {
	int periods;
	double work;
};

/*
 * Job k is released at k periods and due at k + queue. sums[k] is the work of the jobs before k, up to
 * sums[jobs]. Returns the leg that starts at period `from`, when `done` has been done. The last one ends at
 * jobs - 1 + queue.
 */
struct leg optimum_leg(const double *sums, int jobs, int queue, int from, double done);
