/* SPDX-License-Identifier: GPL-2.0-only */
/* Finds the regular grid on which events fall, though they jitter and many of its places are empty. */
#pragma once

#include <stdint.h>

#define CADENCE_EVENTS_MAX 128

struct cadence {
	uint64_t period_ns; /* 0 if there is none that chance would not explain */
	double coherence;   /* 1 if every event is exactly on the grid, and near 0 for random ones */
};

/* The longest period, within these limits, that fits about as well as any. The times ascend. */
struct cadence cadence_find(const uint64_t *times_ns, unsigned count, uint64_t shortest_ns,
			    uint64_t longest_ns);
