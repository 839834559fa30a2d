// SPDX-License-Identifier: GPL-2.0-only
#include "core/backlog.h"

#include <math.h>

#include "grace/misses.h"
#include "grace/stream.h"

/* A late job makes the next few late, so the budget leaves only this part of the allowed misses to chance. */
#define LATE_PART 0.2
#define EARNED_PART 0.75 /* of those, before its speed is careful */
#define HEADROOM 1.15    /* over the mean, or a backlog would never clear */
#define BISECTIONS 12

static double work_kcycles(const struct sample *sample)
{
	return (double)sample->kcycles + sample->outside_kcycles;
}

static unsigned count_late(const struct window *window, double budget_kcycles, double depth)
{
	double backlog_kcycles = 0;
	unsigned late = 0;

	for (unsigned i = 0; i < window->count; i++) {
		backlog_kcycles =
			fmax(backlog_kcycles - budget_kcycles, 0) + work_kcycles(&window->samples[i]);
		late += backlog_kcycles > depth * budget_kcycles;
	}
	return late;
}

double backlog_budget_kcycles(const struct window *window, double target, double depth)
{
	double allowed = (1 - target) * LATE_PART * window->count, low = 0, high = 0;

	for (unsigned i = 0; i < window->count; i++) {
		low += HEADROOM * work_kcycles(&window->samples[i]) / window->count;
		high = fmax(high, work_kcycles(&window->samples[i]));
	}
	if (count_late(window, low, depth) <= allowed)
		return low;
	for (int i = 0; i < BISECTIONS; i++) {
		double middle = sqrt(low * high);

		if (count_late(window, middle, depth) <= allowed)
			high = middle;
		else
			low = middle;
	}
	return high;
}

void backlog_plan(struct speed_plan *ret, const struct demand *demand, double target, unsigned queue,
		  uint64_t period_ns)
{
	*ret = (struct speed_plan){
		.mean_kcycles = fmin(ceil(demand->mean_kcycles * demand_path_share(demand)), UINT32_MAX),
		.earned_q16 = ceil((1 - target) * EARNED_PART * MISS_Q16),
		.slack_ns = queue > 1 ? min_u64(period_ns, FRAME_GAP_MAX_NS) : 0,
	};
}

unsigned backlog_batch(const struct demand *demand, unsigned queue, uint64_t period_ns, uint32_t slowest_khz)
{
	double path_khz = demand->budget_kcycles * demand_path_share(demand) * NS_PER_S / period_ns;

	/* The budget is for half of the queue, so waiting may take up the other half. */
	return demand->jobs && path_khz <= slowest_khz ? max_u64(queue / 2, 1) : 1;
}
