/* SPDX-License-Identifier: GPL-2.0-only */
/* Settings that pin a CPU low or high, told apart from the limits that a running graced holds. */
#pragma once

#include "platform/domain.h"
#include "text/problem.h"

enum pinning {
	PINNING_NONE,
	PINNING_MILD, /* such as people choose */
	PINNING_SEVERE,
};

struct pinning_view {
	const char *sysfs;
	bool attached; /* graced is */
};

/* Gives the cause and the mend of the worst. */
enum pinning pinning_find(const struct pinning_view *view, const struct domain *domain, struct problem *ret);

/* For a cpufreq_reader, whose userdata is a pinning_view. */
bool pinning_owners_limits(const char *name, uint32_t *ret_min_khz, uint32_t *ret_max_khz, void *userdata);
