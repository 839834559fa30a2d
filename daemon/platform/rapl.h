/* SPDX-License-Identifier: GPL-2.0-only */
/* The processor's own energy counters, through the powercap class. */
#pragma once

#include "text/problem.h"

#define RAPL_ZONES_MAX 16

struct rapl_zone {
	char folder[64], name[64];
	double last_uj, range_uj;
};

struct rapl {
	const char *sysfs;
	struct rapl_zone zones[RAPL_ZONES_MAX]; /* none of which counts what another does */
	unsigned zone_count;
	double total_j;
};

/* -ENODEV with no counter, or why one cannot be read. sysfs must outlive the result. */
int rapl_open(struct rapl *ret, const char *sysfs, struct problem *problem);

/* The energy since rapl_open. Counters wrap within minutes, so call it at least every minute. */
int rapl_read(struct rapl *rapl, double *ret_j, struct problem *problem);
