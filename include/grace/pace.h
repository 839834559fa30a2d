/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Follows a speed schedule. The daemon plans for a typical job with its CPU's usual company; here the rest of
 * the schedule is stretched to this job's predicted cost and to the time that is really left. All cycles
 * here are those of the job's critical path.
 */
#pragma once

#include "grace/predict.h"

#define SCHEDULE_STEPS 8
#define SCHEDULE_CLASSES 8
#define SCHEDULE_TAILS 3

struct step {
	__u32 end_q10; /* in cycles, relative to the prediction */
	__u32 khz;
};

struct schedule {
	__u32 up_to_kcycles; /* it serves predictions up to this */
	/* Cycles past the last step that get time at the top speed, for each degree of caution. */
	__u32 tails_q10[SCHEDULE_TAILS];
	__u32 count;
	struct step steps[SCHEDULE_STEPS];
	__u32 least_kcycles; /* a lower prediction counts as this */
	__u32 least_khz;     /* a slower speed would only keep the package awake */
};

/* How to predict a reservation's jobs, and a schedule for each class of predictions. */
struct speed_plan {
	__u32 mean_kcycles;      /* 0 until known */
	__u32 earned_q16;        /* see miss_control_update() */
	__u32 ceiling_khz;       /* a faster speed would buy it nothing; 0 for none */
	__u32 least_caution_q10; /* with any credit */
	__u32 patience_ns;       /* with a role: how long it may be busy at its steady speed */
	__u32 slack_ns;          /* and how much later than its period's end its servers are due */
	__u32 predictor;
	struct pattern pattern;
	__u32 class_count;
	struct schedule classes[SCHEDULE_CLASSES];
};

/* A CPU's efficient speeds, ascending, in cycles of the machine's strongest CPU. */
struct freq_table {
	__u32 count;
	__u32 khz[GRACE_SPEEDS_MAX];
};

struct pace {
	/* In */
	__u64 predicted_kcycles, done_kcycles;
	__u64 others_kcycles; /* other reservations' work before the deadline */
	__u64 left_us;
	__u64 dwell_us; /* a shorter stay at one speed is not worth a switch */
	__u64 caution_q10;

	/* Out */
	__u64 khz;
	__u64 for_kcycles; /* 0 for the rest of the job */
};

INLINE __u64 freq_table_top_khz(const struct freq_table *freqs)
{
	return max_u64(freqs->khz[mask_index(freqs->count - 1, GRACE_SPEEDS_MAX)], 1);
}

/* Cores of one kind that the firmware has ranked differ by less than an eighth. */
INLINE bool is_faster_kind(__u64 top_khz, __u64 other_top_khz)
{
	return top_khz > other_top_khz + other_top_khz / 8;
}

/* The index of the slowest speed that delivers khz, or of the top one. */
SHARED_FUNCTION __u32 freq_table_index(const struct freq_table *freqs NONNULL, __u64 khz)
{
	__u32 index = 0;

	while (index < GRACE_SPEEDS_MAX - 1 && index + 1 < freqs->count && freqs->khz[index] < khz)
		index++;
	return index;
}

INLINE __u64 us_for(__u64 kcycles, __u64 khz)
{
	return kcycles * 1000000 / (khz | 1);
}

INLINE __u64 step_end_kcycles(const struct schedule *s, __u64 step, const struct pace *p)
{
	return p->predicted_kcycles * s->steps[mask_index(step, SCHEDULE_STEPS)].end_q10 / Q10;
}

/* Between two degrees of caution it is interpolated. */
INLINE __u64 tail_kcycles(const struct schedule *s, const struct pace *p)
{
	__u64 degrees_q10 = p->caution_q10 * SCHEDULE_TAILS, tail_q20 = 0, last_q10 = 0;

	for (__u64 i = 0; i < SCHEDULE_TAILS; last_q10 = s->tails_q10[i++])
		tail_q20 += (s->tails_q10[i] - last_q10) * min_u64(sub_sat(degrees_q10, i * Q10), Q10);
	return p->predicted_kcycles * (tail_q20 / Q10) / Q10;
}

/* The step that the job is in; the count of steps if it is past them all. */
SHARED_FUNCTION __u32 pace_step(const struct schedule *s NONNULL, const struct pace *p NONNULL)
{
	__u32 step = 0;

	while (step < SCHEDULE_STEPS && step < s->count && step_end_kcycles(s, step, p) <= p->done_kcycles)
		step++;
	return step;
}

/* The factor on the planned speeds that ends the schedule on time; 0 if only the top speed will do. */
SHARED_FUNCTION __u64 pace_stretch_q10(const struct schedule *s NONNULL, const struct pace *p NONNULL,
				       __u32 step, __u64 top_khz)
{
	__u64 need_us, fixed_us, from;

	need_us = us_for(p->others_kcycles, s->steps[0].khz);
	fixed_us = us_for(tail_kcycles(s, p), top_khz);
	from = p->done_kcycles;
	for (__u64 i = step; i < SCHEDULE_STEPS && i < s->count; i++) {
		__u64 end = step_end_kcycles(s, i, p);

		need_us += us_for(end - from, s->steps[mask_index(i, SCHEDULE_STEPS)].khz);
		from = end;
	}

	/* Steps that would pass the top speed cannot stretch, so the earlier ones must. */
	for (__u64 n = 1; n < SCHEDULE_STEPS && n + step < s->count && fixed_us < p->left_us; n++) {
		__u64 i = s->count - n, khz = s->steps[mask_index(i, SCHEDULE_STEPS)].khz;
		__u64 kcycles = step_end_kcycles(s, i, p) - step_end_kcycles(s, i - 1, p);

		if (khz * need_us <= top_khz * (p->left_us - fixed_us))
			break;
		need_us -= us_for(kcycles, khz);
		fixed_us += us_for(kcycles, top_khz) + 1;
	}
	/* Times are rounded up: near a step's end, a microsecond is much of what is left to stretch. */
	return fixed_us < p->left_us ? (need_us + 1) * Q10 / (p->left_us - fixed_us) + 1 : 0;
}

/* The last step, from this one on, that khz is enough for. */
SHARED_FUNCTION __u32 pace_reach(const struct schedule *s NONNULL, __u32 step, __u64 stretch_q10, __u64 khz)
{
	for (__u32 n = 0; n < SCHEDULE_STEPS && step + 1 < s->count; n++, step++)
		if (s->steps[mask_index(step + 1, SCHEDULE_STEPS)].khz * stretch_q10 > khz * Q10)
			break;
	return step;
}

/* A job whose worst case takes under half of its time at the slowest speed may stay at it for that half. */
INLINE bool pace_dawdles(const struct schedule *s, const struct freq_table *freqs, struct pace *p)
{
	__u64 worst = step_end_kcycles(s, s->count - 1, p) +
		      p->predicted_kcycles * s->tails_q10[SCHEDULE_TAILS - 1] / Q10;
	__u64 khz = max_u64(freqs->khz[0], s->least_khz), half = khz * p->left_us / 2000000;

	if (max_u64(worst, 2 * p->done_kcycles) - p->done_kcycles + p->others_kcycles >= half)
		return false;
	p->khz = khz;
	p->for_kcycles = half - p->others_kcycles;
	return true;
}

/* A speed between two real ones is a mix of both, the slower first: the job may not need the faster. */
SHARED_FUNCTION int pace_follow(const struct schedule *s NONNULL, const struct freq_table *freqs NONNULL,
				struct pace *p NONNULL)
{
	__u64 stretch_q10, want, low, high, left, slow;
	__u32 step, index;

	p->predicted_kcycles = max_u64(p->predicted_kcycles, s->least_kcycles);
	if (pace_dawdles(s, freqs, p))
		return 0;
	p->khz = freq_table_top_khz(freqs);
	p->for_kcycles = 0;
	step = pace_step(s, p);
	stretch_q10 = step < s->count ? pace_stretch_q10(s, p, step, p->khz) : 0;
	want = s->steps[mask_index(step, SCHEDULE_STEPS)].khz * stretch_q10 / Q10;
	if (!want || want >= p->khz)
		return 0;

	want = max_u64(want, s->least_khz);
	index = freq_table_index(freqs, want);
	high = freqs->khz[mask_index(index, GRACE_SPEEDS_MAX)];
	low = index ? freqs->khz[mask_index(index - 1, GRACE_SPEEDS_MAX)] : high;
	left = step_end_kcycles(s, step, p) - p->done_kcycles;
	slow = low < high ? left * (low * (high - want) / (high - low)) / want : 0;

	if (us_for(slow, low) >= p->dwell_us) {
		p->khz = low;
		p->for_kcycles = slow;
	} else if (high < p->khz) {
		p->khz = high;
		p->for_kcycles =
			step_end_kcycles(s, pace_reach(s, step, stretch_q10, high), p) - p->done_kcycles;
	}
	return 0;
}

/* How long past its deadline a job may take its time: no longer than the next job can make up. */
INLINE __u64 pace_late_us(__u64 period_us, __u64 mean_kcycles, __u64 top_khz)
{
	return min_u64(period_us / 2, sub_sat(period_us, us_for(mean_kcycles, top_khz)));
}

/*
 * A job that is late has spent its miss, and haste buys only time for the next. So a bold one goes on at half
 * the top speed, for left_us.
 */
INLINE void pace_late(const struct freq_table *freqs, struct pace *p)
{
	__u64 khz = freq_table_top_khz(freqs) * (Q10 + p->caution_q10) / (2ULL * Q10);

	p->khz = freqs->khz[mask_index(freq_table_index(freqs, khz), GRACE_SPEEDS_MAX)];
	p->for_kcycles = p->khz * p->left_us / 1000000 + 1;
}

/* The schedule as it stands, as in the thesis. */
INLINE void pace_fixed(const struct schedule *s, const struct freq_table *freqs, struct pace *p)
{
	__u32 step = pace_step(s, p);

	p->khz = step < s->count ? s->steps[mask_index(step, SCHEDULE_STEPS)].khz : freq_table_top_khz(freqs);
	p->for_kcycles = step < s->count ? step_end_kcycles(s, step, p) - p->done_kcycles : 0;
}

/* The thesis's Eq. 5.5 and 5.7: the change of speed that adds or removes `cycles` before `end_ns`. */
INLINE __u64 reactive_khz(__u64 cycles, __u64 now, __u64 end_ns)
{
	return end_ns > now ? cycles * NS_PER_MS / (end_ns - now) : 0;
}
