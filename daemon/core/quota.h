/* SPDX-License-Identifier: GPL-2.0-only */
/* A cgroup's cpu.max. It limits time, so it is counted in CPUs, each worth that CPU's top speed. */
#pragma once

/* Of quotas within quotas. Groups that have none do not count. */
#define QUOTA_DEPTH_MAX 16

struct quota {
	struct quota *parent; /* the next one outwards, or NULL */
	unsigned depth;       /* how many are outside it */
	double cpus;
	const char *group; /* its path, which is a user's text */

	/* Scratch space: each decision starts by clearing it. */
	double used_cpus;
	unsigned takers;
};

#define for_each_quota(q, innermost) for (__typeof__(&*(innermost)) q = (innermost); q; q = q->parent)

/* Each of these covers a quota and all those outside it. NULL is no quota. */
void quota_clear(struct quota *quota);
void quota_use(struct quota *quota, double cpus);

/* The one that has the least left. */
const struct quota *quota_tightest(const struct quota *quota);

/* What that has left, or INFINITY. */
double quota_left_cpus(const struct quota *quota);
