/* SPDX-License-Identifier: GPL-2.0-only */
/* A small linear program: the least costs · x, where x >= 0, no cost is negative, and each row · x is at
 * least a figure. */
#pragma once

struct program {
	int rows, unknowns;
	double *cells; /* the rows and then the costs; each has the unknowns, a surplus for each row, and the
			  figure */
};

/* Every coefficient starts at 0. */
struct program program_new(int rows, int unknowns);
double *program_row(const struct program *program, int row);
double *program_costs(const struct program *program);
void program_require(struct program *program, int row, double at_least);

/* Returns the least cost, and frees the program. Exits if there is no solution. */
double program_solve(struct program *program);
