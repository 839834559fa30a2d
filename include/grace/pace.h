/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Follows a speed schedule. The daemon plans for a typical job with its CPU's usual company; here the rest of
 * the schedule is stretched to this job's predicted cost and to the time that is really left.
 */
#pragma once

#include "grace/math.h"

#define SCHEDULE_STEPS 16

struct step {
	__u32 end_q10; /* in cycles, relative to the prediction */
	__u32 khz;
};

struct schedule {
	__u32 up_to_kcycles; /* it serves predictions up to this */
	__u32 tail_q10; /* cycles past the last step that a cautious job leaves time for, at the top speed */
	__u32 count;
	struct step steps[SCHEDULE_STEPS];
};

/* A CPU's efficient speeds, ascending, in cycles of the machine's strongest CPU. */
struct ladder {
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

INLINE __u64 ladder_top_khz(const struct ladder *ladder)
{
	return max_u64(ladder->khz[wrap(ladder->count - 1, GRACE_SPEEDS_MAX)], 1);
}

/* The slowest rung that delivers khz, or the top. */
SHARED_FUNCTION __u32 ladder_rung(const struct ladder *ladder NONNULL, __u64 khz)
{
	__u32 rung = 0;

	while (rung < GRACE_SPEEDS_MAX - 1 && rung + 1 < ladder->count && ladder->khz[rung] < khz)
		rung++;
	return rung;
}

INLINE __u64 us_for(__u64 kcycles, __u64 khz)
{
	return kcycles * 1000000 / (khz | 1);
}

INLINE __u64 step_end_kcycles(const struct schedule *s, __u64 step, const struct pace *p)
{
	return p->predicted_kcycles * s->steps[wrap(step, SCHEDULE_STEPS)].end_q10 / Q10;
}

/* The step that the job is in; the count of steps if it is past them all. */
SHARED_FUNCTION __u32 pace_step(const struct schedule *s NONNULL, const struct pace *p NONNULL)
{
	__u32 step = 0;

	while (step < SCHEDULE_STEPS && step < s->count && step_end_kcycles(s, step, p) <= p->done_kcycles)
		step++;
	return step;
}

/* The factor on the planned speeds that ends the schedule at the deadline; 0 if only the top speed will do.
 */
SHARED_FUNCTION __u64 pace_stretch_q10(const struct schedule *s NONNULL, const struct pace *p NONNULL,
				       __u32 step, __u64 top_khz)
{
	__u64 need_us, fixed_us, from;

	need_us = us_for(p->others_kcycles, s->steps[0].khz);
	fixed_us = us_for(p->predicted_kcycles * s->tail_q10 / Q10 * p->caution_q10 / Q10, top_khz);
	from = p->done_kcycles;
	for (__u64 i = step; i < SCHEDULE_STEPS && i < s->count; i++) {
		__u64 end = step_end_kcycles(s, i, p);

		need_us += us_for(end - from, s->steps[wrap(i, SCHEDULE_STEPS)].khz);
		from = end;
	}

	/* Steps that would pass the top speed cannot stretch, so the earlier ones must. */
	for (__u64 n = 1; n < SCHEDULE_STEPS && n + step < s->count && fixed_us < p->left_us; n++) {
		__u64 i = s->count - n, khz = s->steps[wrap(i, SCHEDULE_STEPS)].khz;
		__u64 kcycles = step_end_kcycles(s, i, p) - step_end_kcycles(s, i - 1, p);

		if (khz * need_us <= top_khz * (p->left_us - fixed_us))
			break;
		need_us -= us_for(kcycles, khz);
		fixed_us += us_for(kcycles, top_khz);
	}
	return fixed_us < p->left_us ? need_us * Q10 / (p->left_us - fixed_us) + 1 : 0;
}

/* The last step, from this one on, that khz is enough for. */
SHARED_FUNCTION __u32 pace_reach(const struct schedule *s NONNULL, __u32 step, __u64 stretch_q10, __u64 khz)
{
	for (__u32 n = 0; n < SCHEDULE_STEPS && step + 1 < s->count; n++, step++)
		if (s->steps[wrap(step + 1, SCHEDULE_STEPS)].khz * stretch_q10 > khz * Q10)
			break;
	return step;
}

/* A job whose worst case takes under half of its time at the slowest speed may stay at it for that half. */
INLINE bool pace_dawdles(const struct schedule *s, const struct ladder *ladder, struct pace *p)
{
	__u64 worst = step_end_kcycles(s, s->count - 1, p) + p->predicted_kcycles * s->tail_q10 / Q10;
	__u64 half = ladder->khz[0] * p->left_us / 2000000;

	if (max_u64(worst, 2 * p->done_kcycles) - p->done_kcycles + p->others_kcycles >= half)
		return false;
	p->khz = ladder->khz[0];
	p->for_kcycles = half - p->others_kcycles;
	return true;
}

/* A speed between two rungs is a mix of both, the slower first: the job may end before it needs the faster.
 */
SHARED_FUNCTION int pace_follow(const struct schedule *s NONNULL, const struct ladder *ladder NONNULL,
				struct pace *p NONNULL)
{
	__u64 stretch_q10, want, low, high, left, slow;
	__u32 step, rung;

	if (pace_dawdles(s, ladder, p))
		return 0;
	p->khz = ladder_top_khz(ladder);
	p->for_kcycles = 0;
	step = pace_step(s, p);
	stretch_q10 = step < s->count ? pace_stretch_q10(s, p, step, p->khz) : 0;
	want = s->steps[wrap(step, SCHEDULE_STEPS)].khz * stretch_q10 / Q10;
	if (!want || want >= p->khz)
		return 0;

	rung = ladder_rung(ladder, want);
	high = ladder->khz[wrap(rung, GRACE_SPEEDS_MAX)];
	low = rung ? ladder->khz[wrap(rung - 1, GRACE_SPEEDS_MAX)] : high;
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

/* The schedule as it stands, as in the thesis. */
INLINE void pace_fixed(const struct schedule *s, const struct ladder *ladder, struct pace *p)
{
	__u32 step = pace_step(s, p);

	p->khz = step < s->count ? s->steps[wrap(step, SCHEDULE_STEPS)].khz : ladder_top_khz(ladder);
	p->for_kcycles = step < s->count ? step_end_kcycles(s, step, p) - p->done_kcycles : 0;
}

/*
 * Each job earns a part of the misses that its target allows, and each miss spends one. A task in credit
 * plans boldly, one near zero leaves time for its worst job, and one in debt runs at the top speed.
 */
#define MISS_Q16 65536
#define CREDIT_BOLD_Q16 (2 * MISS_Q16)
#define CREDIT_LOAN_JOBS 54

INLINE __s64 credit_after(__s64 credit_q16, __u32 earned_q16, bool missed)
{
	return clamp_s64(credit_q16 + earned_q16 - (missed ? MISS_Q16 : 0), -8LL * MISS_Q16,
			 2LL * CREDIT_BOLD_Q16);
}

/*
 * Where even the top speed misses more than the target allows, hurrying the other jobs cannot make up for it.
 * `hopeless` has a bit for each recent job that no speed could have saved.
 */
INLINE bool target_is_out_of_reach(__u64 hopeless, __u64 jobs, __u32 earned_q16)
{
	__u64 count = __builtin_popcountll(hopeless);

	return count >= 2 && (count - 1) * MISS_Q16 > min_u64(jobs, 64) * earned_q16 * 5 / 4;
}

INLINE __u64 credit_caution_q10(__s64 credit_q16)
{
	return (__u64)(CREDIT_BOLD_Q16 - clamp_s64(credit_q16, 0, CREDIT_BOLD_Q16)) * Q10 / CREDIT_BOLD_Q16;
}

/* A task may owe what a few dozen jobs earn: two misses at the default target, and not one at 0.99. */
INLINE __s64 credit_least_q16(__u32 earned_q16)
{
	return -(__s64)min_u64((__u64)earned_q16 * CREDIT_LOAN_JOBS, 2ULL * MISS_Q16);
}
