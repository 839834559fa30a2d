/* SPDX-License-Identifier: GPL-2.0-only */
/* What a program's streams say: its rate, and how many of its frames never reached the screen. */
#pragma once

#include <stdint.h>

#include "grace/stream.h"
#include "grace/wake.h"

#define GRIDS_KEPT 5

/* It starts out zeroed. */
struct playback {
	uint64_t period_ns; /* of its frames; 0 until it has sent a few */
	uint64_t timed_ns;  /* when its timers last showed that period */

	uint32_t grids_ns[GRIDS_KEPT];
	unsigned grid_count;
	bool skips_many;

	uint64_t counted, counted_ns; /* the frames that are accounted for, and when the last was sent */
	uint64_t sent, repaints;      /* the stream's counts when they were last compared */
	int64_t unanswered;           /* frames that have had no repaint yet */

	uint64_t judged, unjudged; /* frames that were sent at a known rate, and at none */
	uint64_t skipped;          /* that were due among the judged ones, and not sent */
	double lag;                /* of the last behind the grid, in periods */
	uint64_t replaced;         /* by the next, before a repaint */
};

struct tally {
	uint64_t frames, missed;
	bool misses_known; /* if not, `missed` is 0 */
};

/* For a stream that has not been followed so far. Only its present run of frames counts. */
void playback_begin(struct playback *p, const struct stream *frames);

/* `repaints` is the stream's own count or, behind Xwayland, that server's. */
void playback_update(struct playback *p, const struct stream *frames, uint64_t repaints);
struct tally playback_tally(const struct playback *p);

/* The rate that a program's timers have kept lately, which is that of any video that we cannot see; or 0. */
uint64_t playback_timer_period_ns(const struct wake *timer_wakes, unsigned count, uint64_t now_ns);

/* The usual gap between its buffers. */
uint64_t playback_sound_period_ns(const struct stream *sound);
