/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * How threads share a job. The first does the serial part alone, half before and half after the parallel
 * part. Slices divide the parallel part evenly. In a pipeline, thread i does its even part of frame k - i
 * during job k.
 */
#pragma once

#include <stdbool.h>

#include "costs.h"

#define THREADS_MAX 64

struct split {
	int threads;
	double serial;
	bool pipeline;
	double thread_share; /* the serial part and one thread's part, over the whole job, at the 95th
				percentiles */
	int frame_count;
	double frame_ns[ROWS_MAX]; /* of a pipeline */
};

/* Reads threads=, serial= and pipeline=. A pipeline's costs become those of its jobs, with the same 95th
 * percentile. */
void split_init(struct split *split, struct costs *costs, char **argv);

/* The share of the job in that row of the costs that a thread does in the parallel part. */
double split_part(const struct split *split, int row, int thread);
