// SPDX-License-Identifier: GPL-2.0-only
#include "core/steady.h"

#include <math.h>

#include "grace/misses.h"
#include "grace/stream.h"

/* A player's queue evens its work out, so the mean counts. This is schedutil's headroom over that. */
#define BUSY_SHARE 0.8
/* In periods. Overdue frames show sooner that a player is behind, where we can see them. */
#define FRAMES_PATIENCE 6
#define BUFFER_PATIENCE 3

/* A server has no queue, and most of its bursts must fit in their time. */
#define USUAL_SHARE 0.9
#define QUANTUM_SHARE 0.2 /* the server and its clients each need a part */
#define REPAINT_S 0.007   /* Weston begins this long before the refresh. Others adapt to what they need */

void steady_plan(struct speed_plan *ret, const struct window *window, enum pacer pacer, uint64_t period_ns)
{
	double mean_kcycles = 0, period_s = period_ns / 1e9, khz, patience_s;
	uint32_t paths[WINDOW_JOBS];

	/* Its jobs are never late, and neighbours read this to see that it is in no debt. */
	*ret = (struct speed_plan){ .earned_q16 = MISS_Q16 };
	if (!window->count)
		return;
	for (unsigned i = 0; i < window->count; i++) {
		paths[i] = window->samples[i].path_kcycles;
		mean_kcycles += (double)paths[i] / window->count;
	}
	if (!pacer_is_in_chain(pacer)) {
		patience_s = (pacer == PACER_FRAMES ? FRAMES_PATIENCE : BUFFER_PATIENCE) * period_s;
		khz = mean_kcycles / (BUSY_SHARE * period_s);
		ret->slack_ns = min_u64(period_ns, FRAME_GAP_MAX_NS);
	} else {
		sort_ascending(paths, window->count);
		patience_s = pacer == PACER_REFRESH ? REPAINT_S : QUANTUM_SHARE * period_s;
		khz = quantile(paths, window->count, USUAL_SHARE) / patience_s;
	}
	ret->patience_ns = fmin(patience_s * 1e9, UINT32_MAX);
	ret->mean_kcycles = ceil(mean_kcycles);
	ret->class_count = 1;
	ret->classes[0] = (struct schedule){ .up_to_kcycles = UINT32_MAX,
					     .count = 1,
					     .steps = { { Q10, fmin(khz + 1, UINT32_MAX) } } };
}
