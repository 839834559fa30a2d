/* SPDX-License-Identifier: GPL-2.0-only */
/* The speeds to hold a policy between in active mode, and the top speed that it can keep up. */
#pragma once

#include "grace/speed.h"

/* With no job for this long, a CPU gets its own limits back. */
#define LIMITS_KEPT_NS NS_PER_S

/* The CPUs of a policy share their limits, so their wishes are merged: those that still stand. */
void limits_merge(struct limit_wish *all, const struct limit_wish *wish, __u64 now);

/* fair_cap_khz is the battery's cap on ordinary work, or 0. */
struct held_limits limits_decide(const struct limit_wish *wish, __u64 now, __u32 fair_cap_khz);

/* What a kind of core has delivered of late when asked for its top speed. All zeros is the full speed. */
struct sustained {
	__u32 khz;      /* 0 while it reaches its top speed */
	__u32 last_khz; /* the last mean that was judged, at seen_ns */
	__u64 seen_ns;
	__u64 ns, cycles; /* not yet judged */
};

/* Takes the time and the cycles at the top speed since the last call. */
void sustained_update(struct sustained *s, __u64 ns, __u64 cycles, __u32 top_khz, __u64 now);
