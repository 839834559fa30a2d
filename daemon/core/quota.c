// SPDX-License-Identifier: GPL-2.0-only
#include "core/quota.h"

#include <math.h>

void quota_clear(struct quota *quota)
{
	for_each_quota(q, quota)
		q->used_cpus = 0;
}

void quota_use(struct quota *quota, double cpus)
{
	for_each_quota(q, quota)
		q->used_cpus += cpus;
}

const struct quota *quota_tightest(const struct quota *quota)
{
	const struct quota *tightest = quota;

	for_each_quota(q, quota)
		if (q->cpus - q->used_cpus < tightest->cpus - tightest->used_cpus)
			tightest = q;
	return tightest;
}

double quota_left_cpus(const struct quota *quota)
{
	const struct quota *tightest = quota_tightest(quota);

	return tightest ? fmax(tightest->cpus - tightest->used_cpus, 0) : INFINITY;
}
