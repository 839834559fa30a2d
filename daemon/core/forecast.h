/* SPDX-License-Identifier: GPL-2.0-only */
/* Which predictor would have served a reservation's recent jobs best, and how far off it would have been.
 * It predicts their critical paths. */
#pragma once

#include "core/demand.h"

struct forecast {
	enum predictor predictor;
	struct pattern pattern;
	uint32_t mean_kcycles;
	double cpus; /* that a job keeps busy, as a mean */
	unsigned count;
	uint32_t predicted_kcycles[WINDOW_JOBS], actual_kcycles[WINDOW_JOBS];
};

/* The window must not be empty. Without `predicts`, every job is forecast at the mean, as in the thesis. */
void forecast_from_window(struct forecast *ret, const struct window *window, bool predicts);

/* For a level with no recent jobs. */
void forecast_from_shape(struct forecast *ret, const struct demand *demand);
