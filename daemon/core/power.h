/* SPDX-License-Identifier: GPL-2.0-only */
/* What one CPU draws at each of its speeds. */
#pragma once

#include <stdint.h>

#include "grace/limits.h"

struct power_table {
	unsigned count;
	uint32_t khz[GRACE_SPEEDS_MAX]; /* ascending */
	double busy_mw[GRACE_SPEEDS_MAX];
	double idle_mw[GRACE_SPEEDS_MAX];
	double shared_mw; /* drawn while any CPU is busy, and left out of busy_mw */
};

static inline uint32_t power_top_khz(const struct power_table *table)
{
	return table->khz[table->count - 1];
}

/* What a cycle at this speed costs above idling. */
double power_nj_per_cycle(const struct power_table *table, unsigned speed);

/* The speeds that no mix of the others, or of one and idling, beats. The top is always kept. */
struct power_table power_efficient(const struct power_table *table);

/* Of those, the ones that stay so when this many busy CPUs divide the shared power, with it counted in. */
struct power_table power_with_shared(const struct power_table *table, double cpus);

/* The efficient speeds, and the others whose cycle costs less than any faster one's: for work that holds one
 * speed. */
struct power_table power_steady(const struct power_table *table);

/* A guess at the shared power, for a table that is not measured but modelled. */
double power_left_out_mw(const struct power_table *table);

/* The least mean power above idle that delivers demand_khz, given a table of efficient speeds. */
double power_for_demand_mw(const struct power_table *efficient, double demand_khz);
