/* SPDX-License-Identifier: GPL-2.0-only */
/* Least squares whose unknowns cannot be negative. */
#pragma once

#include <stdbool.h>

#define UNKNOWNS_MAX 40

/* A weighted sum of squared errors, as its normal equations. Start with all but the count at zero. */
struct least_squares {
	unsigned count;
	double matrix[UNKNOWNS_MAX][UNKNOWNS_MAX], right[UNKNOWNS_MAX];
};

/* Asks that the unknowns, each times its factor, add up to value. */
void least_squares_add(struct least_squares *problem, const double *factors, double value, double weight);

/* False, with ret untouched, if the equations do not determine every unknown. */
bool least_squares_solve(const struct least_squares *problem, double *ret);
