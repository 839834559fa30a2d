/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Utilization: the recent part of the strongest CPU that a thread or a CPU has kept busy. It follows the
 * kernel's PELT and util_est, which sched_ext does not keep, so that schedutil's speeds stay what users know.
 */
#pragma once

#include "grace/math.h"

#define UTIL_ONE (1U << 20)
#define UTIL_HALF_LIFE_SHIFT 25         /* 33.5 ms, as PELT's */
#define UTIL_TAU_NS (48409 * NS_PER_US) /* that over ln 2 */
#define UTIL_REST_MIN_NS NS_PER_MS      /* shorter rests add up until they are worth a decay */

struct util {
	__u64 until_ns; /* when the work so far would have ended at the top speed */
	__u32 average;
	__u32 peak; /* that the average has reached before its rests: it rises at once, and falls slowly */
	__u32 expected; /* of the burst after the last rest */
};

INLINE void util_raise(struct util *u, __u64 busy_ns)
{
	__u64 ns = min_u64(busy_ns, 2 * UTIL_TAU_NS);

	u->average += (UTIL_ONE - u->average) * ns / (UTIL_TAU_NS + ns / 2);
}

/* busy_ns is at the strongest CPU's top speed. The time lost to a lower speed counts at the next rest. */
INLINE void util_work(struct util *u, __u64 busy_ns, __u64 now)
{
	util_raise(u, busy_ns);
	u->until_ns = max_u64(u->until_ns + busy_ns, sub_sat(now, UTIL_TAU_NS));
}

INLINE void util_rest(struct util *u, __u64 now)
{
	__u64 ns = sub_sat(now, u->until_ns), part_ns = ns & ((1ULL << UTIL_HALF_LIFE_SHIFT) - 1);

	if (ns < UTIL_REST_MIN_NS)
		return;
	u->peak = max_u64(u->average, (3 * u->peak + u->average) / 4);
	u->average = u->average * (2 * UTIL_TAU_NS - part_ns) / (2 * UTIL_TAU_NS + part_ns) >>
		     min_u64(ns >> UTIL_HALF_LIFE_SHIFT, 63);
	u->until_ns = now;
	/* The peak overstates a steady loop. A little less keeps it below the speed at which the kernel's
	 * would tip over to the next, and changes nothing for a burst from idle. */
	u->expected = u->peak - u->average / 8;
}

/* A thread starts a burst at the speed that its last ones reached. */
INLINE __u32 util_expected(const struct util *u)
{
	return max_u64(u->average, u->expected);
}

/* With schedutil's quarter on top, so that work which fills its CPU keeps speeding up. */
INLINE __u64 util_khz(__u64 util, __u64 top_khz)
{
	return util * top_khz * 5 / (4 * UTIL_ONE);
}
