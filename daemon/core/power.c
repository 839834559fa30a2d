// SPDX-License-Identifier: GPL-2.0-only
#include "core/power.h"

#include <math.h>

static double above_idle_mw(const struct power_table *table, unsigned speed)
{
	return fmax(table->busy_mw[speed] - table->idle_mw[speed], 0);
}

double power_nj_per_cycle(const struct power_table *table, unsigned speed)
{
	return above_idle_mw(table, speed) * 1e3 / table->khz[speed];
}

/* The lower convex hull of power against speed, from the origin: always the next point of least slope. */
struct power_table power_efficient(const struct power_table *table)
{
	struct power_table hull = { .shared_mw = table->shared_mw };
	double from_khz = 0, from_mw = 0;

	for (unsigned first = 0; first < table->count;) {
		unsigned best = first;
		double least = INFINITY;

		for (unsigned i = first; i < table->count; i++) {
			double slope = (above_idle_mw(table, i) - from_mw) / (table->khz[i] - from_khz);

			if (slope <= least) {
				least = slope;
				best = i;
			}
		}
		from_khz = hull.khz[hull.count] = table->khz[best];
		from_mw = above_idle_mw(table, best);
		hull.busy_mw[hull.count] = table->busy_mw[best];
		hull.idle_mw[hull.count++] = table->idle_mw[best];
		first = best + 1;
	}
	return hull;
}

struct power_table power_with_shared(const struct power_table *table, double cpus)
{
	struct power_table whole = *table;

	whole.shared_mw = 0;
	for (unsigned i = 0; i < whole.count; i++)
		whole.busy_mw[i] += table->shared_mw / cpus;
	return power_efficient(&whole);
}

struct power_table power_steady(const struct power_table *table)
{
	struct power_table steady = { 0 };

	for (unsigned i = 0; i < table->count; i++) {
		unsigned faster = i + 1;

		while (faster < table->count &&
		       power_nj_per_cycle(table, faster) > power_nj_per_cycle(table, i))
			faster++;
		if (faster < table->count)
			continue;
		steady.khz[steady.count] = table->khz[i];
		steady.busy_mw[steady.count] = table->busy_mw[i];
		steady.idle_mw[steady.count++] = table->idle_mw[i];
	}
	return steady;
}

/*
 * Leakage, caches and the package draw power at any speed, which makes the slowest one's cycle dearer than
 * the next. A model in which it is the cheapest has left them out. Rockchip gives an A72 cluster's as 57% of
 * a core's at its slowest.
 */
double power_left_out_mw(const struct power_table *table)
{
	for (unsigned i = 1; i < table->count; i++)
		if (power_nj_per_cycle(table, i) < power_nj_per_cycle(table, 0))
			return 0;
	return above_idle_mw(table, 0) / 2;
}

double power_for_demand_mw(const struct power_table *efficient, double demand_khz)
{
	double low_khz = 0, low_mw = 0;

	for (unsigned i = 0; i < efficient->count; i++) {
		double khz = efficient->khz[i], mw = above_idle_mw(efficient, i);

		if (demand_khz <= khz)
			return low_mw + (mw - low_mw) * (demand_khz - low_khz) / (khz - low_khz);
		low_khz = khz;
		low_mw = mw;
	}
	return low_mw;
}
