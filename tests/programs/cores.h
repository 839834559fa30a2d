/* SPDX-License-Identifier: GPL-2.0-only */
/* The ways in which a machine can run some threads: which cores are busy, and at what speeds. */
#pragma once

#include "split.h"

#define CONFIGURATIONS_MAX 20000

struct configuration {
	int busy_cores;
	double mw;                /* above idle, with the package */
	double rate[THREADS_MAX]; /* of its k + 1 fastest cores together; 1 is a fast core at the top
				   */
};

struct cores {
	struct configuration all[CONFIGURATIONS_MAX];
	int count, single_count;      /* all of them, and those with one busy core */
	struct configuration fastest; /* only its rates are set */
};

/* From a description with every key given, as in a guest's /lab/machine. Exits if its chip is not simcpu. */
void cores_read(struct cores *cores, const char *path, int threads);
