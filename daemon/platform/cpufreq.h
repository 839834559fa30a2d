/* SPDX-License-Identifier: GPL-2.0-only */
/* One cpufreq policy. Each function takes the policy's folder. */
#pragma once

#include "platform/domain.h"

/* What the reader knows, and sysfs does not. All zeros is a reader that steers, and holds no limits. */
struct cpufreq_reader {
	bool keeps; /* it may not touch the limits */
	/* If it holds limits on this policy, such as "policy3", gives those that would apply without them. */
	bool (*own_limits)(const char *name, uint32_t *ret_min_khz, uint32_t *ret_max_khz, void *userdata);
	void *userdata;
	const unsigned *work_q10; /* by CPU: in a cycle, against the strongest CPU's; 0 if not known */
};

/* Given its name, fills in all but the CPUs, the capacity and the power. -ENODEV while its CPUs are offline.
 */
int cpufreq_read(const char *policy, const struct cpufreq_reader *reader, struct domain *domain);

/* none, schedutil or limits */
const char *speed_backend_name(enum speed_backend backend);

/* The speeds within today's limits, under any governor: at least one, or -ENODEV. Leaves the power alone. */
int cpufreq_speeds(const char *policy, struct power_table *speeds);

bool cpufreq_offers(const char *policy, const char *governor);

/* Whether the driver picks speeds itself, with no governors under it, as in active mode. */
bool cpufreq_is_autonomous(const char *policy);
