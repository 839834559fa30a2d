// SPDX-License-Identifier: GPL-2.0-only
#include "core/playback.h"

#include <math.h>
#include <string.h>

#include "core/cadence.h"
#include "core/demand.h"

#define BREAK_NS (400 * NS_PER_MS)   /* a longer gap is a pause or a seek, and no frame was due in it */
#define RECENT_NS (1500 * NS_PER_MS) /* enough for a rate within 1%, and soon follows a new one */
#define GRID_HOLD_NS (5 * NS_PER_S)
#define SAME_RATE 0.03 /* 24 and 25 frames a second are further apart */
#define GAPS_MIN 7
#define FRAMES_TO_SEE_SKIPS 20 /* a few frames fit some faster grid by chance */
#define RECOVERIES_MIN 2
#define TIMED_SHARE 0.85
#define DUE_A_FRAME_MAX 3 /* the rate of a program that sends fewer of its frames is not looked for */

/* A compositor that cannot keep up sets the pace of the frames itself, though less evenly than this. */
#define COHERENCE_MIN 0.7

#define LAG_MAX 0.75
#define LAG_KEPT 0.95 /* from frame to frame. It forgives a stretch of SAME_RATE; more would hide skips */

#define UNANSWERED_MAX 2 /* frames that may still be on their way, or repaints that are not for a frame */

#define VIDEO_PERIOD_MIN_NS (NS_PER_S / 125)
#define VIDEO_PERIOD_MAX_NS (NS_PER_S / 10)
#define SOUND_PERIOD_MAX_NS (40 * NS_PER_MS)

static const struct beat *beat_of(const struct stream *s, uint64_t number)
{
	return &s->beats[number % BEATS_KEPT];
}

/* The oldest is left out, because the scheduler overwrites it next. */
static uint64_t first_kept(const struct stream *s)
{
	return sub_sat(s->count, BEATS_KEPT - 1);
}

static uint64_t first_recent(const struct stream *s)
{
	uint64_t first = s->count - 1, last_ns = beat_of(s, first)->time_ns;

	while (first > first_kept(s) && last_ns - beat_of(s, first - 1)->time_ns < RECENT_NS &&
	       beat_of(s, first)->time_ns - beat_of(s, first - 1)->time_ns <= BREAK_NS)
		first--;
	return first;
}

/* 0 if there is none. mean_ns is the mean gap between frames. */
static uint64_t grid_of_ns(const uint64_t *times_ns, unsigned count, uint64_t mean_ns, bool with_skips)
{
	uint64_t shortest_ns = with_skips ? mean_ns / DUE_A_FRAME_MAX : mean_ns - mean_ns / 8;
	struct cadence cadence = cadence_find(times_ns, count, shortest_ns, mean_ns + mean_ns / 8);

	return cadence.coherence >= COHERENCE_MIN ? cadence.period_ns : 0;
}

/*
 * A player sleeps until each frame is due, and may then wait for the compositor. So its timers keep the
 * video's rate, even while its frames do not.
 */
static uint64_t grid_of_timers_ns(const struct stream *s, uint64_t first, uint64_t mean_ns)
{
	uint64_t times_ns[BEATS_KEPT];
	unsigned count = 0;

	for (uint64_t i = first + 1; i < s->count; i++)
		if (beat_of(s, i)->timer_ns > beat_of(s, i - 1)->time_ns)
			times_ns[count++] = beat_of(s, i)->timer_ns;
	/* Where many frames have no timer, the rest may be timeouts, whose grid means nothing. */
	return grid_of_ns(times_ns, count, mean_ns,
			  count >= FRAMES_TO_SEE_SKIPS && count >= TIMED_SHARE * (s->count - first));
}

/* Without timers, a faster grid than the frames' own is only the screen's, and its empty places are no
 * misses. */
static uint64_t grid_of_frames_ns(const struct stream *s, uint64_t first, uint64_t mean_ns)
{
	uint64_t times_ns[BEATS_KEPT];

	for (uint64_t i = first; i < s->count; i++)
		times_ns[i - first] = beat_of(s, i)->time_ns;
	return grid_of_ns(times_ns, s->count - first, mean_ns, false);
}

/* The median of the last few, as long as they agree. Players change their pace a little to follow their
 * sound. */
static uint64_t smooth_ns(struct playback *p, uint64_t grid_ns)
{
	uint32_t sorted_ns[GRIDS_KEPT];
	unsigned count;

	if (fabs((double)grid_ns - p->period_ns) > SAME_RATE * grid_ns)
		p->grid_count = 0;
	p->grids_ns[p->grid_count++ % GRIDS_KEPT] = grid_ns;
	count = min_u64(p->grid_count, GRIDS_KEPT);
	memcpy(sorted_ns, p->grids_ns, sizeof(sorted_ns));
	sort_ascending(sorted_ns, count);
	return quantile(sorted_ns, count, 0.5);
}

/* The times that a skip was followed by a frame on time. A change to a film of half the rate has none. */
static unsigned count_recoveries(const struct stream *s, uint64_t first, uint64_t grid_ns)
{
	unsigned count = 0;
	bool skipped = false;

	for (uint64_t i = first + 1; i < s->count; i++) {
		bool skips = beat_of(s, i)->timer_ns > beat_of(s, i - 1)->timer_ns + grid_ns + grid_ns / 2;

		count += skipped && !skips;
		skipped = skips;
	}
	return count;
}

/* A player that was skipping many frames, and now skips every other one, has not changed its rate. */
static uint64_t keep_finer_ns(const struct playback *p, uint64_t grid_ns)
{
	double times = p->skips_many ? round((double)grid_ns / p->period_ns) : 0;

	return times > 1 && fabs(grid_ns / times / p->period_ns - 1) < SAME_RATE ? grid_ns / times : grid_ns;
}

enum grid {
	GRID_NONE, /* the period is the mean gap */
	GRID_HELD, /* from a moment ago. The rate may be changing, or the player too far behind to keep it */
	GRID_FOUND,
};

static enum grid update_period(struct playback *p, const struct stream *s)
{
	uint64_t first = first_recent(s), gaps = s->count - 1 - first, mean_ns, grid_ns;
	uint64_t last_ns = beat_of(s, s->count - 1)->time_ns;
	bool holds = p->timed_ns && last_ns < p->timed_ns + GRID_HOLD_NS;

	if (gaps < GAPS_MIN)
		return holds ? GRID_HELD : GRID_NONE;
	mean_ns = max_u64((last_ns - beat_of(s, first)->time_ns) / gaps, GRACE_PERIOD_MIN_NS);
	p->skips_many &= holds && s->count - first >= FRAMES_TO_SEE_SKIPS;
	grid_ns = keep_finer_ns(p, grid_of_timers_ns(s, first, mean_ns));
	if (!grid_ns && holds && mean_ns > p->period_ns - p->period_ns / 8)
		return GRID_HELD;
	p->timed_ns = grid_ns ? last_ns : 0;
	p->skips_many = grid_ns && mean_ns > grid_ns + grid_ns / 3 &&
			(p->skips_many || count_recoveries(s, first, grid_ns) >= RECOVERIES_MIN);
	grid_ns = grid_ns ?: grid_of_frames_ns(s, first, mean_ns);
	p->period_ns = max_u64(smooth_ns(p, grid_ns ?: mean_ns), GRACE_PERIOD_MIN_NS);
	return grid_ns ? GRID_FOUND : GRID_NONE;
}

/*
 * A frame that is most of a period behind its place on the grid has taken the next one's. The grid follows
 * the frames, since players stretch it a little to keep up with their sound. Those that the ring has lost
 * count as one stretch.
 */
static void count_skipped(struct playback *p, const struct stream *s)
{
	uint64_t before = p->counted, before_ns = p->counted_ns;

	for (uint64_t i = max_u64(p->counted, first_kept(s)); i < s->count; i++) {
		uint64_t gap_ns = sub_sat(beat_of(s, i)->time_ns, before_ns), frames = i + 1 - before,
			 skipped;

		before = i + 1;
		before_ns = beat_of(s, i)->time_ns;
		if (gap_ns > BREAK_NS + (frames - 1) * p->period_ns) {
			p->lag = 0;
			continue;
		}
		p->lag = fmax(p->lag * LAG_KEPT + (double)gap_ns / p->period_ns - frames, -1);
		skipped = fmax(p->lag + 1 - LAG_MAX, 0);
		p->lag -= skipped;
		p->skipped += skipped;
	}
}

/* An X client whose server tells of no repaints is taken to have every frame shown. */
static void count_replaced(struct playback *p, uint64_t sent, uint64_t repaints)
{
	if (p->repaints && repaints >= p->repaints)
		p->unanswered += (int64_t)(sent - p->sent) - (int64_t)(repaints - p->repaints);
	p->sent = sent;
	p->repaints = repaints;
	if (p->unanswered > UNANSWERED_MAX)
		p->replaced += p->unanswered - UNANSWERED_MAX;
	p->unanswered = clamp_s64(p->unanswered, -UNANSWERED_MAX, UNANSWERED_MAX);
}

void playback_begin(struct playback *p, const struct stream *frames)
{
	p->counted = frames->count ? first_recent(frames) : 0;
	p->counted_ns = p->repaints = 0;
}

void playback_update(struct playback *p, const struct stream *frames, uint64_t repaints)
{
	uint64_t fresh = sub_sat(frames->count, p->counted);
	enum grid grid = fresh ? update_period(p, frames) : GRID_NONE;

	/* Repaints are counted from the first that we see, even if the frames then have to wait. */
	if (!p->repaints)
		count_replaced(p, frames->count, repaints);
	/* While the ring has room, frames wait for their rate to show. The first few show no skips. */
	if ((grid != GRID_FOUND || frames->run <= FRAMES_TO_SEE_SKIPS) && fresh < BEATS_KEPT / 2)
		return;
	if (grid != GRID_NONE)
		count_skipped(p, frames);
	*(grid == GRID_NONE ? &p->unjudged : &p->judged) += fresh;
	count_replaced(p, frames->count, repaints);
	p->counted = frames->count;
	p->counted_ns = beat_of(frames, frames->count - 1)->time_ns;
}

/* With no grid, skipped frames cannot be told from a lower rate. Many that were replaced are still worth
 * telling. */
struct tally playback_tally(const struct playback *p)
{
	uint64_t sent = p->judged + p->unjudged;

	if (p->judged <= p->unjudged && p->replaced <= sent / 10)
		return (struct tally){ sent };
	return (struct tally){ sent + p->skipped, p->skipped + p->replaced, true };
}

uint64_t playback_timer_period_ns(const struct wake *wakes, unsigned count, uint64_t now_ns)
{
	uint64_t times_ns[CADENCE_EVENTS_MAX];
	unsigned kept = 0;

	for (unsigned i = sub_sat(count, CADENCE_EVENTS_MAX); i < count; i++)
		if (wakes[i].time_ns + RECENT_NS > now_ns)
			times_ns[kept++] = wakes[i].time_ns;
	if (kept < FRAMES_TO_SEE_SKIPS)
		return 0;
	return cadence_find(times_ns, kept, VIDEO_PERIOD_MIN_NS, VIDEO_PERIOD_MAX_NS).period_ns;
}

uint64_t playback_sound_period_ns(const struct stream *sound)
{
	uint32_t gaps_ns[BEATS_KEPT];
	unsigned gaps = 0;

	for (uint64_t i = max_u64(first_kept(sound) + 1, sub_sat(sound->count, sound->run)); i < sound->count;
	     i++)
		gaps_ns[gaps++] = min_u64(beat_of(sound, i)->time_ns - beat_of(sound, i - 1)->time_ns,
					  SOUND_PERIOD_MAX_NS);
	sort_ascending(gaps_ns, gaps);
	return gaps ? max_u64(quantile(gaps_ns, gaps, 0.75), GRACE_PERIOD_MIN_NS) : SOUND_PERIOD_MAX_NS;
}
