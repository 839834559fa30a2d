// SPDX-License-Identifier: GPL-2.0-only
#include "core/least_squares.h"

#include <math.h>
#include <string.h>

#define PIVOTS_MAX 1000
#define ROUNDING 1e-12

void least_squares_add(struct least_squares *problem, const double *factors, double value, double weight)
{
	for (unsigned i = 0; i < problem->count; i++) {
		if (!factors[i])
			continue;
		problem->right[i] += weight * factors[i] * value;
		for (unsigned j = 0; j < problem->count; j++)
			problem->matrix[i][j] += weight * factors[i] * factors[j];
	}
}

/* With the held unknowns at zero. The matrix is positive definite, so elimination needs no row swaps. */
static bool solve_free(const struct least_squares *problem, const bool *held, double *x)
{
	struct least_squares p = *problem;

	for (unsigned i = 0; i < p.count; i++) {
		if (held[i])
			continue;
		if (!(p.matrix[i][i] > ROUNDING * problem->matrix[i][i]))
			return false;
		for (unsigned row = i + 1; row < p.count; row++) {
			double factor = p.matrix[row][i] / p.matrix[i][i];

			p.right[row] -= factor * p.right[i];
			for (unsigned j = i; j < p.count; j++)
				p.matrix[row][j] -= factor * p.matrix[i][j];
		}
	}
	for (unsigned i = p.count; i--;) {
		for (unsigned j = i + 1; j < p.count; j++)
			p.right[i] -= p.matrix[i][j] * x[j];
		x[i] = held[i] ? 0 : p.right[i] / p.matrix[i][i];
		if (!isfinite(x[i]))
			return false;
	}
	return true;
}

static bool gains_by_rising(const struct least_squares *problem, const double *x, unsigned i)
{
	double gain = problem->right[i], size = fabs(gain);

	for (unsigned j = 0; j < problem->count; j++) {
		gain -= problem->matrix[i][j] * x[j];
		size += fabs(problem->matrix[i][j] * x[j]);
	}
	return gain > ROUNDING * size;
}

/* Murty's rule: hold or free the first unknown that is on the wrong side. It cannot cycle. */
bool least_squares_solve(const struct least_squares *problem, double *ret)
{
	bool held[UNKNOWNS_MAX] = { false };
	double x[UNKNOWNS_MAX] = { 0 };

	for (unsigned pivots = 0; pivots < PIVOTS_MAX && solve_free(problem, held, x); pivots++) {
		unsigned i = 0;

		while (i < problem->count && !(held[i] ? gains_by_rising(problem, x, i) : x[i] < 0))
			i++;
		if (i == problem->count) {
			memcpy(ret, x, problem->count * sizeof(*x));
			return true;
		}
		held[i] = !held[i];
	}
	return false;
}
