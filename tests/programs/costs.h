/* SPDX-License-Identifier: GPL-2.0-only */
/* A recorded trace of job costs and input sizes, scaled to a load. */
#pragma once

#include "work.h"

#define ROWS_MAX 20000

struct costs {
	double ns[ROWS_MAX];
	long size[ROWS_MAX];
	int count;
};

static inline int ascending(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static inline double percentile_95(const double *values, int count)
{
	static double sorted[ROWS_MAX];

	memcpy(sorted, values, count * sizeof(*sorted));
	qsort(sorted, count, sizeof(*sorted), ascending);
	return sorted[count * 95 / 100];
}

/* Scales the costs so that their 95th percentile takes p95_ns at the top speed. */
static inline void costs_read(struct costs *costs, const char *path, double p95_ns)
{
	FILE *file = fopen(path, "re");
	char line[128], *rest;
	double scale;

	must(file ? 0 : -1, path);
	for (costs->count = 0; costs->count < ROWS_MAX && fgets(line, sizeof(line), file); costs->count++) {
		costs->ns[costs->count] = strtod(line, &rest);
		costs->size[costs->count] = strtol(rest, NULL, 10);
	}
	fclose(file);
	must(costs->count ? 0 : -ENODATA, path);
	scale = p95_ns / percentile_95(costs->ns, costs->count);
	for (int i = 0; i < costs->count; i++)
		costs->ns[i] *= scale;
}
