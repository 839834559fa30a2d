// SPDX-License-Identifier: GPL-2.0-only
#include "core/demand.h"

#include <math.h>
#include <string.h>

/* The budget leaves only this part of the allowed misses to overruns, since a late job delays the next. */
#define OVERRUN_PART 0.6
#define OVERRUN_PART_WHEN_LATE 0.25 /* while more jobs than that miss */
#define PADDING 1.04

/* A Shell sort: on a few hundred integers it takes a third of qsort()'s instructions. */
void sort_ascending(uint32_t *values, unsigned count)
{
	static const unsigned gaps[] = { 57, 23, 10, 4, 1 };

	for (const unsigned *gap = gaps; gap < gaps + sizeof(gaps) / sizeof(*gaps); gap++)
		for (unsigned i = *gap; i < count; i++) {
			uint32_t value = values[i];
			unsigned at = i;

			for (; at >= *gap && values[at - *gap] > value; at -= *gap)
				values[at] = values[at - *gap];
			values[at] = value;
		}
}

uint32_t quantile(const uint32_t *ascending, unsigned count, double share)
{
	double rank = ceil(share * count - 1e-9);

	return ascending[rank < 1 ? 0 : rank > count ? count - 1 : (unsigned)rank - 1];
}

void window_add(struct window *window, const struct sample *samples, unsigned count)
{
	unsigned kept;

	if (count > WINDOW_JOBS) {
		samples += count - WINDOW_JOBS;
		count = WINDOW_JOBS;
	}
	kept = min_u64(window->count, WINDOW_JOBS - count);
	memmove(window->samples, window->samples + window->count - kept, kept * sizeof(*samples));
	memcpy(window->samples + kept, samples, count * sizeof(*samples));
	window->count = kept + count;
}

static void sorted_costs(uint32_t *costs, const struct sample *samples, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		costs[i] = samples[i].kcycles;
	sort_ascending(costs, count);
}

/* The Kolmogorov-Smirnov distance by which `high` lies more than a tenth above `low`. */
static double distance_above(const uint32_t *high, unsigned high_count, const uint32_t *low,
			     unsigned low_count)
{
	double most = 0;

	for (unsigned i = 0, below = 0; i < high_count; i++) {
		double distance;

		while (below < low_count && low[below] * 1.1 < high[i])
			below++;
		distance = (double)below / low_count - (double)i / high_count;
		most = distance > most ? distance : most;
	}
	return most;
}

bool window_forget_drift(struct window *window)
{
	/* A sharp change shows in a few jobs and a slight one only in many. */
	static const unsigned recents[] = { 8, 24, 64 };
	uint32_t older[WINDOW_JOBS], recent[WINDOW_JOBS];

	for (const unsigned *n = recents; n < recents + 3 && 2 * *n + 16 <= window->count; n++) {
		unsigned old = window->count - *n, compared = min_u64(old, 96);
		double limit =
			2 * sqrt(1.0 / *n + 1.0 / compared); /* chance alone passes it once in 1000 times */

		sorted_costs(older, window->samples + old - compared, compared);
		sorted_costs(recent, window->samples + old, *n);
		if (distance_above(recent, *n, older, compared) > limit ||
		    distance_above(older, compared, recent, *n) > limit) {
			memmove(window->samples, window->samples + old, *n * sizeof(*window->samples));
			window->count = *n;
			return true;
		}
	}
	return false;
}

struct demand demand_of(const struct window *window, double target)
{
	unsigned count = window->count;
	struct demand demand = { .jobs = count };
	uint32_t costs[WINDOW_JOBS];
	bool outside = false;
	unsigned missed = 0;
	double overrun_part;

	sorted_costs(costs, window->samples, count);
	for (unsigned i = 0; i < SHAPE_POINTS; i++)
		demand.shape_kcycles[i] = quantile(costs, count, (i + 0.9) / SHAPE_POINTS);

	for (const struct sample *s = window->samples; s < window->samples + count; s++) {
		demand.mean_kcycles += ((double)s->kcycles + s->outside_kcycles) / count;
		outside |= s->outside_kcycles > s->kcycles / 50;
		missed += s->missed;
	}
	overrun_part = missed > (1 - target) * OVERRUN_PART * count ? OVERRUN_PART_WHEN_LATE : OVERRUN_PART;
	if (outside) {
		for (unsigned i = 0; i < count; i++)
			costs[i] = min_u64((uint64_t)window->samples[i].kcycles +
						   window->samples[i].outside_kcycles,
					   UINT32_MAX);
		sort_ascending(costs, count);
	}

	demand.budget_kcycles = quantile(costs, count, 1 - (1 - target) * overrun_part) * PADDING;
	return demand;
}
