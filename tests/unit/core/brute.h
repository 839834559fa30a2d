/* SPDX-License-Identifier: GPL-2.0-only */
/* The multiple-choice knapsack by trying every choice. */
#pragma once

#include <math.h>

#include "core/knapsack.h"

/* -INFINITY if nothing fits. */
static inline double brute_force_value(const struct shelf *groups, unsigned count, double capacity)
{
	double best = -INFINITY;

	if (!count)
		return capacity >= 0 ? 0 : best;
	for (const struct item *item = groups->items; item < groups->items + groups->count; item++)
		best = fmax(best,
			    item->value + brute_force_value(groups + 1, count - 1, capacity - item->weight));
	return best;
}
