/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Predicts a job's cost in constant time, from its input size or from its place in a pattern.
 * The daemon sees how well each would have done, and picks one or neither.
 */
#pragma once

#include "grace/math.h"

#define HISTORY_JOBS 128
#define PATTERN_JOBS_MAX 64
#define SIZE_CELLS 64

enum predictor {
	PREDICT_NONE,
	PREDICT_SIZE,
	PREDICT_PATTERN
};

struct sample {
	__u32 kcycles;
	__u32 outside_kcycles; /* spent between the previous job and this one */
	__u32 by_size_kcycles; /* what its size foretold; 0 if nothing */
	__u16 level;
	__u16 missed;
};

/* The recent mean size and cost of the jobs in half an octave of sizes. */
struct size_cell {
	__u32 size, kcycles;
};

struct size_model {
	__u64 used; /* a bit for each cell */
	struct size_cell cells[SIZE_CELLS];
};

/* BPF cannot count zeros, and branches would multiply the verifier's paths: so a de Bruijn multiplication. */
INLINE __u64 only_bit(__u64 power_of_two)
{
	static const __u8 bits[64] = { 0,  1,  48, 2,  57, 49, 28, 3,  61, 58, 50, 42, 38, 29, 17, 4,
				       62, 55, 59, 36, 53, 51, 43, 22, 45, 39, 33, 30, 24, 18, 12, 5,
				       63, 47, 56, 27, 60, 41, 37, 16, 54, 35, 52, 21, 44, 32, 23, 11,
				       46, 26, 40, 15, 34, 20, 31, 10, 25, 14, 19, 9,  13, 8,  7,  6 };

	return bits[power_of_two * 0x03f79d71b4cb0a89ULL >> 58];
}

INLINE __u64 highest_bit(__u64 x)
{
	for (int width = 1; width < 64; width *= 2)
		x |= x >> width;
	return only_bit(x - (x >> 1));
}

INLINE __u64 size_cell_of(__u32 size)
{
	__u64 octave = highest_bit(size) & 31;

	return wrap(2 * octave + ((((__u64)size << 1) >> octave) & 1), SIZE_CELLS);
}

/* Interpolates between the cells on either side. Past the last one, cost follows size at half the rate. */
SHARED_FUNCTION __u32 size_predict(const struct size_model *model NONNULL, __u32 size)
{
	__u64 cell = size_cell_of(size), below, above;
	const struct size_cell *low, *high;

	if (!model->used || !size)
		return 0;
	below = model->used & (((model->cells[cell].size <= size ? 2ULL : 1ULL) << cell) - 1);
	above = model->used & ~below;
	low = &model->cells[wrap(highest_bit(below), SIZE_CELLS)];
	high = &model->cells[wrap(only_bit(above & -above), SIZE_CELLS)];
	if (!below)
		return high->kcycles * (3ULL * Q10 + size * (__u64)Q10 / max_u64(high->size, 1)) /
		       (4ULL * Q10);
	if (!above)
		return min_u64(
			low->kcycles *
				(Q10 + min_u64(size * (__u64)Q10 / max_u64(low->size, 1), 7ULL * Q10)) /
				(2ULL * Q10),
			~0U);
	cell = (size - low->size) * (__u64)Q10 / max_u64(high->size - low->size, 1);
	return (low->kcycles * (Q10 - cell) + high->kcycles * cell) / Q10;
}

SHARED_FUNCTION int size_learn(struct size_model *model NONNULL, __u32 size, __u32 kcycles)
{
	__u64 index = size_cell_of(size);
	struct size_cell *cell;

	if (!size)
		return 0;
	cell = &model->cells[index];
	if (model->used >> index & 1) {
		/* One freak job must not spoil the next few. */
		cell->kcycles = (2ULL * cell->kcycles + min_u64(kcycles, 2ULL * cell->kcycles + 2)) / 3;
		cell->size = (2ULL * cell->size + size) / 3;
	} else {
		*cell = (struct size_cell){ size, kcycles };
		model->used |= 1ULL << index;
	}
	return 0;
}

/* A job's place in a pattern is its distance from the last heavy one, so a scene cut puts only one job out of
 * step. */
struct pattern {
	__u32 heavy_q10; /* a job above this is heavy; like the costs, relative to the recent mean */
	__u16 cost_q10[PATTERN_JOBS_MAX]; /* at each place */
};

struct rhythm {
	__u32 recent_kcycles; /* a moving mean */
	__u32 place;
};

INLINE __u32 pattern_predict(const struct pattern *pattern, const struct rhythm *rhythm)
{
	return min_u64((__u64)rhythm->recent_kcycles *
			       pattern->cost_q10[wrap(rhythm->place, PATTERN_JOBS_MAX)] / Q10,
		       ~0U);
}

INLINE void rhythm_follow(struct rhythm *rhythm, __u32 heavy_q10, __u32 kcycles)
{
	__u64 recent = rhythm->recent_kcycles ?: kcycles;

	rhythm->place = (__u64)kcycles * Q10 > recent * heavy_q10
				? 0
				: min_u64(rhythm->place + 1, PATTERN_JOBS_MAX - 1);
	rhythm->recent_kcycles = (7 * recent + min_u64(kcycles, 4 * recent + 8) + 4) / 8;
}
