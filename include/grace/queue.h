/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The speed of a program whose jobs are due several periods after their release. A heavy job can then borrow
 * time from the next few, so the CPU keeps near the recent mean demand, and goes faster the more the work
 * lags. All cycles here are those of the critical path.
 */
#pragma once

#include "grace/pace.h"

#ifndef TUNE
#define QUEUE_MEAN_JOBS 32   /* the mean is over about so many, a second of video */
#define QUEUE_WORST_JOBS 256 /* and the worst fades over so many, more than most groups of pictures */
#define QUEUE_PRIOR_JOBS 2
#define QUEUE_PRIOR_Q10 (Q10 / 4)
#define QUEUE_USUAL_LAG_Q10 (Q10 / 4)
#define QUEUE_GAIN_Q10 Q10
#define QUEUE_HEAVY 2
#define QUEUE_BOLD_Q10 (Q10 / 2)
#define QUEUE_FLOOR_Q10 (Q10 / 4)
#define QUEUE_PATIENCE_Q10 (Q10 * 5 / 8)
#define QUEUE_BLIND_LAG_Q10 0
#define QUEUE_CLIP 4
#endif
#define QUEUE_AGREEING_JOBS 4

struct queue_model {
	__u32 mean_kcycles, worst_kcycles;
	__u32 jobs; /* that the mean rests on; 0 if there is none */
};

/* What a client's deadlines have shown. */
struct queue_finder {
	__u32 depth, agreeing_jobs;
};

/* Where a program stands in its queue. */
struct backlog {
	__u64 depth, period_us;
	__u64 left_us;      /* until its oldest job is due */
	__u64 done_kcycles; /* of that job */
	__u64 caution_q10;
	bool is_blind; /* its jobs are not marked, so the oldest may be from when it last slept */
};

/* Starts from a learned mean or, for 0, from a guess. */
INLINE void queue_start(struct queue_model *model, __u32 mean_kcycles, __u64 period_us, __u64 top_khz)
{
	__u64 guess_kcycles = top_khz * period_us / 1000000 * QUEUE_PRIOR_Q10 / Q10;

	*model = (struct queue_model){ mean_kcycles ?: min_u64(guess_kcycles + 1, ~0U), 0, QUEUE_PRIOR_JOBS };
}

INLINE void queue_learn(struct queue_model *model, __u32 kcycles)
{
	__u64 jobs = min_u64(model->jobs + 1, QUEUE_MEAN_JOBS), mean = model->mean_kcycles;

	/* The lag that one huge job leaves will speed up the next few, and that is enough. */
	model->mean_kcycles =
		(mean * (jobs - 1) + min_u64(kcycles, QUEUE_CLIP * mean + jobs) + jobs / 2) / jobs;
	model->worst_kcycles =
		max_u64(model->worst_kcycles - model->worst_kcycles / QUEUE_WORST_JOBS, kcycles);
	model->jobs = jobs;
}

/*
 * Takes in a job that began when it was released, lead_ns before its deadline. Returns the depth if several
 * in a row agree on it, or else 0. A deadline past any queue is a way of giving none.
 */
INLINE __u32 queue_find(struct queue_finder *finder, __u64 lead_ns, __u64 period_ns)
{
	__u64 depth = (min_u64(lead_ns, ~0ULL >> 1) + period_ns / 4) / (period_ns | 1);

	depth = depth > GRACE_QUEUE_MAX ? 1 : max_u64(depth, 1);
	finder->agreeing_jobs =
		depth == finder->depth ? min_u64(finder->agreeing_jobs + 1, QUEUE_AGREEING_JOBS) : 1;
	finder->depth = depth;
	return finder->agreeing_jobs == QUEUE_AGREEING_JOBS ? depth : 0;
}

/* The speed that it wants now, or ~0U for the top one. *ret_for_us is how long that holds at the most. */
INLINE __u64 queue_khz(const struct queue_model *model, const struct backlog *b, __u64 top_khz,
		       __u64 *ret_for_us)
{
	__u64 span_us = b->depth * b->period_us | 1,
	      mean_khz = model->mean_kcycles * 1000000ULL / (b->period_us | 1);
	__u64 lag_q10 = sub_sat(span_us, b->left_us) * Q10 / span_us, usual_q10, khz, reserve_us,
	      heavy_kcycles;

	*ret_for_us = b->period_us;
	if (b->is_blind) {
		usual_q10 = QUEUE_BLIND_LAG_Q10;
		reserve_us = span_us * (Q10 - QUEUE_PATIENCE_Q10) / Q10;
	} else {
		__u64 most_q10 = QUEUE_BOLD_Q10 + (Q10 - Q10 / 16 - QUEUE_BOLD_Q10) * b->caution_q10 / Q10;
		__u64 worst_us = us_for(model->worst_kcycles + model->worst_kcycles / 8, top_khz);

		reserve_us =
			min_u64(max_u64(worst_us, span_us * QUEUE_FLOOR_Q10 / Q10), span_us * most_q10 / Q10);
		usual_q10 = QUEUE_USUAL_LAG_Q10 * (span_us - reserve_us) / span_us;
		reserve_us = max_u64(sub_sat(reserve_us, us_for(b->done_kcycles, top_khz)),
				     span_us * QUEUE_FLOOR_Q10 / Q10);
	}
	if (b->left_us <= reserve_us + b->period_us / 16)
		return ~0U;
	khz = mean_khz * sub_sat(Q10 * Q10 + lag_q10 * QUEUE_GAIN_Q10, usual_q10 * QUEUE_GAIN_Q10) / Q10 /
	      Q10;
	heavy_kcycles = QUEUE_HEAVY * (__u64)model->mean_kcycles;
	if (!b->is_blind && b->done_kcycles >= heavy_kcycles)
		khz = max_u64(khz, max_u64(sub_sat(model->worst_kcycles, b->done_kcycles), b->done_kcycles) *
					   1000000 / (b->left_us * 3 / 4 | 1));
	*ret_for_us = min_u64(b->period_us, b->left_us - reserve_us);
	return khz;
}

/* The lag makes up for rounding, so the nearest real speed will do. */
INLINE __u64 queue_round_khz(const struct freq_table *freqs, __u64 khz)
{
	__u32 index = freq_table_index(freqs, khz);
	__u64 high = freqs->khz[mask_index(index, GRACE_SPEEDS_MAX)];
	__u64 low = index ? freqs->khz[mask_index(index - 1, GRACE_SPEEDS_MAX)] : high;

	return 2 * khz < low + high ? low : high;
}
