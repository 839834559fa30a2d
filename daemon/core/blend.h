/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A claim's CPUs as one, for planning the speed of a critical path. On CPUs of two kinds a job runs on the
 * slow ones up to their top speed. Past that the fast ones take a thread each, and the path goes at the mean
 * speed.
 */
#pragma once

#include "core/claim.h"

struct blend {
	struct power_table speeds; /* the efficient mean speeds, with the mean power of a CPU */
	unsigned width;            /* the CPUs that a job keeps busy */
	unsigned fast_count;       /* 0 if they are of one kind */
	uint32_t slow_top_khz;
	unsigned order[GRACE_SERVERS_MAX]; /* the claim's servers, the fast ones first */
};

/* The claim must have a server. */
struct blend blend_of(const struct claim *claim, const struct capacity *capacity);
