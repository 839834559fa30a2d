/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The speed of a program whose jobs are due several periods after their release. A heavy job can then borrow
 * time from the next few, so the CPU keeps near the recent mean demand, and goes faster as the work lags. All
 * cycles here are those of the critical path.
 */
#pragma once

#include "grace/pace.h"

#define QUEUE_MEAN_JOBS 32   /* the mean is over about so many: a second of video */
#define QUEUE_WORST_JOBS 512 /* and the worst fades over more than any usual group of pictures */
#define QUEUE_GUESS_JOBS 4   /* what the first mean counts for */
#define QUEUE_AGREEING_JOBS 4
#define QUEUE_TOP_KHZ (~0U)

struct queue_model {
	__u32 mean_kcycles, worst_kcycles;
	__u32 jobs; /* that the mean rests on; 0 if there is none */
};

/* Where a program stands in its queue. */
struct backlog {
	/* In */
	__u64 depth, period_us, top_khz;
	__u64 left_us;      /* until its oldest job is due */
	__u64 done_kcycles; /* of that job */
	bool is_marked;     /* or else we see no jobs, and the oldest may be from when it last slept */
	bool is_careful;    /* it has missed more than its target allows */

	/* Out */
	__u64 for_us; /* how long the speed holds */
};

/* Starts from a learned mean or, for 0, from a third of the top speed. */
INLINE void queue_start(struct queue_model *model, __u32 mean_kcycles, __u64 period_ns, __u64 top_khz)
{
	__u64 guess_kcycles = min_u64(cycles_in(period_ns, top_khz) / 3000 + 1, ~0U);

	*model = (struct queue_model){ mean_kcycles ?: guess_kcycles, 0, QUEUE_GUESS_JOBS };
}

/* reach_kcycles is what the top speed does in a whole queue. Time kept for a longer job would not save it. */
INLINE void queue_learn(struct queue_model *model, __u32 kcycles, __u64 reach_kcycles)
{
	__u64 jobs = min_u64(model->jobs + 1, QUEUE_MEAN_JOBS), mean = model->mean_kcycles;

	/* The lag that a huge job leaves will speed up the next few, and that is enough. */
	model->mean_kcycles = (mean * (jobs - 1) + min_u64(kcycles, 4 * mean + jobs) + jobs / 2) / jobs;
	model->jobs = jobs;
	model->worst_kcycles -= model->worst_kcycles / QUEUE_WORST_JOBS;
	if (kcycles > model->worst_kcycles && kcycles < reach_kcycles)
		model->worst_kcycles = kcycles;
}

/*
 * The end of the queue that is kept for the top speed: what the worst job would still need there. That leaves
 * usual jobs a period and a half, or they would lose all that a queue gains.
 */
INLINE __u64 queue_reserve_us(const struct queue_model *model, const struct backlog *b)
{
	__u64 span_us = b->depth * b->period_us,
	      usual_us = b->period_us / 2 + (b->is_careful ? 0 : b->period_us);
	__u64 worst_kcycles = sub_sat(model->worst_kcycles * 9ULL / 8, b->done_kcycles);

	if (!b->is_marked)
		return span_us / 8 + b->period_us / 2;
	return max_u64(span_us / 8, min_u64(us_for(worst_kcycles, b->top_khz), sub_sat(span_us, usual_us)));
}

/*
 * With no lag it is just under the mean, so that light jobs leave no time unused. It rises with the cube of
 * the lag, to the top speed where the reserve begins.
 */
INLINE __u64 queue_khz(const struct queue_model *model, struct backlog *b)
{
	__u64 span_us = b->depth * b->period_us, reserve_us = queue_reserve_us(model, b);
	__u64 khz = model->mean_kcycles * 1000000ULL / (b->period_us | 1), lag_q10;

	b->for_us = min_u64(b->period_us, span_us / 4);
	if (b->left_us <= reserve_us + b->period_us / 16)
		return QUEUE_TOP_KHZ;
	b->for_us = min_u64(b->for_us, b->left_us - reserve_us);
	/* Unmarked work must end now and then, since only a sleep shows that it is not behind. */
	khz -= b->is_marked ? khz / 16 : 0;
	lag_q10 = sub_sat(span_us, b->left_us) * Q10 / ((span_us - reserve_us) | 1);
	return khz + (sub_sat(b->top_khz, khz) * lag_q10 * lag_q10 * lag_q10 >> 30);
}

/* The lag makes up for rounding, so the nearest real speed will do. */
INLINE __u64 queue_round_khz(const struct freq_table *freqs, __u64 khz)
{
	__u32 index = freq_table_index(freqs, khz);
	__u64 high = freqs->khz[mask_index(index, GRACE_SPEEDS_MAX)];
	__u64 low = index ? freqs->khz[mask_index(index - 1, GRACE_SPEEDS_MAX)] : high;

	return 2 * khz < low + high ? low : high;
}

/* What a client's deadlines have shown of its queue. */
struct queue_finder {
	__u32 depth, agreeing_jobs;
};

/*
 * Takes in a job that was released lead_ns before its deadline. Returns the depth once several in a row agree
 * on it, and else 0. A deadline past any queue is a way of giving none.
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
