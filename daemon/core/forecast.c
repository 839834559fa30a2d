// SPDX-License-Identifier: GPL-2.0-only
#include "core/forecast.h"

#include <math.h>
#include <stdlib.h>

#define JUDGED_JOBS 96
#define JUDGED_MIN 4
#define WORTHWHILE 0.9 /* of the plain mean's error */

static uint32_t prediction(const struct forecast *f, const struct sample *sample)
{
	if (f->predictor == PREDICT_PATTERN)
		return pattern_predict((sample - f->pattern_jobs)->kcycles,
				       (sample - 2 * f->pattern_jobs)->kcycles);
	return f->predictor == PREDICT_SIZE && sample->by_size_kcycles ? sample->by_size_kcycles
								       : f->mean_kcycles;
}

/* The first job that the predictor could have predicted. */
static unsigned first_job(const struct forecast *f)
{
	return f->predictor == PREDICT_PATTERN ? 2 * f->pattern_jobs : f->predictor == PREDICT_SIZE;
}

/* Its error on the newest jobs, relative to the plain mean's, with a handicap for little evidence. */
static double relative_error(const struct forecast *f, const struct window *window)
{
	unsigned first = max_u64(first_job(f), beyond(window->count, JUDGED_JOBS));
	int64_t error = 0, plain = 1;

	if (first + max_u64(JUDGED_MIN, f->pattern_jobs) > window->count)
		return INFINITY;
	for (const struct sample *s = window->samples + first; s < window->samples + window->count; s++) {
		error += llabs((int64_t)s->kcycles - prediction(f, s));
		plain += llabs((int64_t)s->kcycles - f->mean_kcycles);
	}
	return (double)error / plain * (1 + (f->pattern_jobs ? 3.0 / (window->count - first) : 0));
}

static void choose_predictor(struct forecast *f, const struct window *window)
{
	enum predictor best = PREDICT_NONE;
	double least = WORTHWHILE, error;
	unsigned best_jobs = 0;

	f->predictor = PREDICT_SIZE;
	error = relative_error(f, window);
	if (error < least) {
		best = PREDICT_SIZE;
		least = error * WORTHWHILE;
	}
	/* Sizes that explain most of the cost leave a pattern nothing to add. */
	f->predictor = PREDICT_PATTERN;
	for (f->pattern_jobs = 1; least > 0.3 && f->pattern_jobs <= PATTERN_JOBS_MAX; f->pattern_jobs++) {
		error = relative_error(f, window);
		if (error < least) {
			best = PREDICT_PATTERN;
			best_jobs = f->pattern_jobs;
			least = error * 0.97;
		}
	}
	f->predictor = best;
	f->pattern_jobs = best_jobs;
}

void forecast_from_window(struct forecast *ret, const struct window *window, bool predicts)
{
	uint64_t sum = 0;

	for (unsigned i = 0; i < window->count; i++)
		sum += window->samples[i].kcycles;
	ret->mean_kcycles = max_u64(sum / max_u64(window->count, 1), 1);
	ret->predictor = PREDICT_NONE;
	ret->pattern_jobs = ret->count = 0;
	if (predicts)
		choose_predictor(ret, window);
	for (const struct sample *s = window->samples + first_job(ret); s < window->samples + window->count;
	     s++) {
		ret->predicted_kcycles[ret->count] = max_u64(prediction(ret, s), 1);
		ret->actual_kcycles[ret->count++] = s->kcycles;
	}
}

void forecast_from_shape(struct forecast *ret, const struct demand *demand)
{
	struct window window = { .count = SHAPE_POINTS };

	for (unsigned i = 0; i < SHAPE_POINTS; i++)
		window.samples[i].kcycles = demand->shape_kcycles[i];
	forecast_from_window(ret, &window, false);
}
