// SPDX-License-Identifier: GPL-2.0-only
/* The dual simplex method. It starts from x = 0, and every step raises a lower bound on the cost. */
#include "simplex.h"

#include <math.h>

#include "work.h"

#define TOLERANCE 1e-9
#define STEPS_MAX 10000

static int figure_column(const struct program *program)
{
	return program->unknowns + program->rows;
}

double *program_row(const struct program *program, int row)
{
	return program->cells + row * (figure_column(program) + 1);
}

double *program_costs(const struct program *program)
{
	return program_row(program, program->rows);
}

struct program program_new(int rows, int unknowns)
{
	struct program program = { rows, unknowns,
				   calloc((rows + 1) * (unknowns + rows + 1), sizeof(double)) };

	must(program.cells ? 0 : -ENOMEM, "the linear program");
	for (int row = 0; row < rows; row++)
		program_row(&program, row)[unknowns + row] = -1;
	return program;
}

void program_require(struct program *program, int row, double at_least)
{
	program_row(program, row)[figure_column(program)] = at_least;
}

/* The row that is furthest from being met, or NULL. */
static double *leaving_row(const struct program *program)
{
	double most = TOLERANCE, *worst = NULL;

	for (int i = 0; i < program->rows; i++) {
		double *row = program_row(program, i);

		if (row[figure_column(program)] > most) {
			most = row[figure_column(program)];
			worst = row;
		}
	}
	return worst;
}

/* The unknown that meets that row most cheaply. */
static int entering_column(const struct program *program, const double *row)
{
	const double *costs = program_costs(program);
	double least = INFINITY;
	int best = -EDOM;

	for (int column = 0; column < figure_column(program); column++) {
		if (row[column] > TOLERANCE && costs[column] < least * row[column]) {
			least = costs[column] / row[column];
			best = column;
		}
	}
	return must(best, "the linear program");
}

/* Each row keeps -1 for its own unknown, so that its figure is what that unknown lacks. */
static void pivot(struct program *program, double *row, int column)
{
	double scale = -1 / row[column];
	int last = figure_column(program);

	for (int j = 0; j <= last; j++)
		row[j] *= scale;
	for (int i = 0; i <= program->rows; i++) {
		double *other = program_row(program, i), factor = other[column];

		if (other == row || factor == 0)
			continue;
		for (int j = 0; j <= last; j++)
			other[j] += factor * row[j];
	}
}

double program_solve(struct program *program)
{
	double *row, cost;

	for (int step = 0; (row = leaving_row(program)); step++) {
		must(step < STEPS_MAX ? 0 : -ELOOP, "the linear program");
		pivot(program, row, entering_column(program, row));
	}
	cost = -program_costs(program)[figure_column(program)];
	free(program->cells);
	return cost;
}
