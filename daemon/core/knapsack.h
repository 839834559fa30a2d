/* SPDX-License-Identifier: GPL-2.0-only */
/* The multiple-choice knapsack: one item from each group, for the most value within a total weight. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct item {
	double weight, value;
};

struct shelf {
	const struct item *items;
	unsigned count;
	unsigned chosen; /* the answer */
};

struct packing {
	double weight, value;
	double bound; /* of the linear relaxation: no choice is worth more */
	size_t work;  /* partial choices examined */
	bool exact;   /* false if the search stopped at KNAPSACK_WORK_MAX, with the best choice so far */
};

#define KNAPSACK_WORK_MAX 200000

/* Returns 0, -ENOMEM, or -ENOSPC with the lightest items chosen if even they do not fit. */
int knapsack_solve(struct shelf *groups, unsigned count, double capacity, struct packing *ret);
