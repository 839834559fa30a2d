// SPDX-License-Identifier: GPL-2.0-only
#include "core/demand.h"

#include <math.h>
#include <string.h>

/* The budget leaves only this part of the allowed misses to overruns, since a late job delays the next. */
#define OVERRUN_PART 0.6
#define OVERRUN_PART_BEHIND 0.25
#define PADDING 1.04

/* Threads that overlap for less than this part of the work are passing messages, and need no second CPU. */
#define OVERLAP_MIN 0.15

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

/* They change with the work, and also when it is spread over more CPUs or fewer. */
static void sorted_paths(uint32_t *costs, const struct sample *samples, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		costs[i] = samples[i].path_kcycles;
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

		sorted_paths(older, window->samples + old - compared, compared);
		sorted_paths(recent, window->samples + old, *n);
		if (distance_above(recent, *n, older, compared) > limit ||
		    distance_above(older, compared, recent, *n) > limit) {
			memmove(window->samples, window->samples + old, *n * sizeof(*window->samples));
			window->count = *n;
			return true;
		}
	}
	return false;
}

/*
 * N threads that share a job equally keep N runnable on N CPUs. On one CPU they end one after another, and
 * the mean is (N + 1) / 2. The width undoes that, up to the most threads that were usually seen at once.
 */
static void measure_parallelism(struct demand *demand, const struct window *window)
{
	double kcycles = 0, path_kcycles = 0, thread_kcycles = 0;
	uint32_t peaks[WINDOW_JOBS];

	for (unsigned i = 0; i < window->count; i++) {
		const struct sample *s = &window->samples[i];

		kcycles += s->kcycles;
		path_kcycles += s->path_kcycles;
		thread_kcycles += (double)s->kcycles * s->parallelism_q4 / Q4;
		peaks[i] = s->peak_threads;
	}
	sort_ascending(peaks, window->count);
	demand->parallelism = fmax(thread_kcycles / kcycles, 1);
	demand->path_share = fmin(path_kcycles / kcycles, 1);
	demand->width = fmax(
		fmin(ceil(2 * (demand->parallelism - OVERLAP_MIN) - 1), quantile(peaks, window->count, 0.9)),
		1);
}

struct demand demand_of(const struct window *window, double target, bool behind)
{
	double overrun_part = behind ? OVERRUN_PART_BEHIND : OVERRUN_PART;
	unsigned count = window->count;
	struct demand demand = { .jobs = count };
	uint32_t costs[WINDOW_JOBS];
	bool outside = false;

	for (unsigned i = 0; i < count; i++) {
		const struct sample *s = &window->samples[i];

		costs[i] = s->kcycles;
		demand.mean_kcycles += ((double)s->kcycles + s->outside_kcycles) / count;
		outside |= s->outside_kcycles > s->kcycles / 50;
	}
	sort_ascending(costs, count);
	for (unsigned i = 0; i < SHAPE_POINTS; i++)
		demand.shape_kcycles[i] = quantile(costs, count, (i + 0.9) / SHAPE_POINTS);

	if (outside) {
		for (unsigned i = 0; i < count; i++)
			costs[i] = min_u64((uint64_t)window->samples[i].kcycles +
						   window->samples[i].outside_kcycles,
					   UINT32_MAX);
		sort_ascending(costs, count);
	}
	demand.budget_kcycles = quantile(costs, count, 1 - (1 - target) * overrun_part) * PADDING;
	measure_parallelism(&demand, window);
	return demand;
}
