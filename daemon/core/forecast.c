// SPDX-License-Identifier: GPL-2.0-only
#include "core/forecast.h"

#include <math.h>

#define JUDGED_JOBS 96
#define JUDGED_MIN 4
#define PRIOR_JOBS 0.05 /* of mean cost, that each place starts with */
#define WORTHWHILE 0.9  /* of the plain mean's error */

static void forecast_by_mean(struct forecast *f, const struct window *window)
{
	uint64_t sum = 0, work = 0;

	for (unsigned i = 0; i < window->count; i++) {
		sum += f->actual_kcycles[i] = window->samples[i].path_kcycles;
		work += window->samples[i].kcycles;
	}
	f->cpus = fmax((double)work / max_u64(sum, 1), 1);
	f->predictor = PREDICT_NONE;
	f->pattern = (struct pattern){ .heavy_q10 = Q10 };
	f->count = window->count;
	f->mean_kcycles = max_u64(sum / max_u64(f->count, 1), 1);
	for (unsigned i = 0; i < f->count; i++)
		f->predicted_kcycles[i] = f->mean_kcycles;
}

static void forecast_by_size(struct forecast *f, const struct window *window)
{
	f->predictor = PREDICT_SIZE;
	for (unsigned i = 0; i < f->count; i++)
		f->predicted_kcycles[i] = window->samples[i].by_size_kcycles ?: f->mean_kcycles;
}

/* Each job is judged by what the others at its place cost, or a pattern would be found in any noise. */
static void forecast_by_pattern(struct forecast *f, uint32_t heavy_q10)
{
	struct rhythm rhythm = { f->mean_kcycles, PATTERN_JOBS_MAX - 1 }, before[WINDOW_JOBS];
	double sums[PATTERN_JOBS_MAX], counts[PATTERN_JOBS_MAX];

	f->predictor = PREDICT_PATTERN;
	f->pattern.heavy_q10 = heavy_q10;
	for (unsigned place = 0; place < PATTERN_JOBS_MAX; place++)
		sums[place] = counts[place] = PRIOR_JOBS;
	for (unsigned i = 0; i < f->count; i++) {
		before[i] = rhythm;
		sums[rhythm.place] += (double)f->actual_kcycles[i] / rhythm.recent_kcycles;
		counts[rhythm.place]++;
		rhythm_follow(&rhythm, heavy_q10, f->actual_kcycles[i]);
	}
	for (unsigned place = 0; place < PATTERN_JOBS_MAX; place++)
		f->pattern.cost_q10[place] = fmin(sums[place] / counts[place] * Q10 + 1, UINT16_MAX);
	for (unsigned i = 0; i < f->count; i++)
		f->predicted_kcycles[i] =
			fmin(fmax((sums[before[i].place] * before[i].recent_kcycles - f->actual_kcycles[i]) /
					  (counts[before[i].place] - 1),
				  1),
			     UINT32_MAX);
}

static double recent_error(const struct forecast *f)
{
	double error = 0;

	for (unsigned i = max_u64(sub_sat(f->count, JUDGED_JOBS), 1); i < f->count; i++)
		error += fabs((double)f->actual_kcycles[i] - f->predicted_kcycles[i]);
	return error;
}

static void keep_if_better(struct forecast *best, double *least, const struct forecast *trial)
{
	double error = recent_error(trial);

	if (error < *least) {
		*best = *trial;
		*least = error;
	}
}

void forecast_from_window(struct forecast *ret, const struct window *window, bool predicts)
{
	/* With the last, no job is heavy, and the moving mean predicts alone. */
	static const double heavies[] = { 1, 1.125, 1.25, 1.5, 2, 3, 1000 };
	struct forecast trial;
	double plain, least;

	forecast_by_mean(ret, window);
	if (!predicts || window->count <= JUDGED_MIN)
		return;
	plain = recent_error(ret);
	least = WORTHWHILE * plain;
	trial = *ret;
	forecast_by_size(&trial, window);
	keep_if_better(ret, &least, &trial);

	/* Sizes that explain most of the cost leave a pattern nothing to add. */
	if (least < 0.3 * plain)
		return;
	least *= ret->predictor == PREDICT_SIZE ? WORTHWHILE : 1;
	for (unsigned i = 0; i < sizeof(heavies) / sizeof(*heavies); i++) {
		forecast_by_pattern(&trial, heavies[i] * Q10);
		keep_if_better(ret, &least, &trial);
	}
}

void forecast_from_shape(struct forecast *ret, const struct demand *demand)
{
	struct window window = { .count = SHAPE_POINTS };

	for (unsigned i = 0; i < SHAPE_POINTS; i++)
		window.samples[i].path_kcycles = ceil(demand->shape_kcycles[i] * demand_path_share(demand));
	forecast_from_window(ret, &window, false);
	ret->cpus = 1 / demand_path_share(demand);
}
