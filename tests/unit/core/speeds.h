/* SPDX-License-Identifier: GPL-2.0-only */
/* Made-up CPUs. */
#pragma once

#include "core/power.h"
#include "unit.h"

/* Power rises with speed, but unevenly, so that some speeds are not worth using. */
static inline struct power_table random_speeds(struct seed *seed, unsigned count)
{
	struct power_table table = { count };
	double idle_mw = random_between(seed, 0, 50);

	for (unsigned i = 0; i < count; i++) {
		table.khz[i] = (i ? table.khz[i - 1] : 100000) + 50000 + random_below(seed, 400000);
		table.idle_mw[i] = idle_mw;
		table.busy_mw[i] =
			(i ? table.busy_mw[i - 1] : idle_mw) + random_between(seed, 5, 100) * (i + 1);
	}
	return table;
}

/* Evenly spaced speeds, whose power goes with their cube. */
static inline struct power_table cubic_speeds(unsigned count, uint32_t top_khz, double top_mw)
{
	struct power_table table = { count };

	for (unsigned i = 0; i < count; i++) {
		table.khz[i] = (uint64_t)top_khz * (i + 1) / count;
		table.busy_mw[i] = top_mw * pow((i + 1.0) / count, 3);
	}
	return table;
}
