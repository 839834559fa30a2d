/* SPDX-License-Identifier: GPL-2.0-only */
/* The ways of setting a CPU's speed, and what the BPF program and the daemon tell each other of them. */
#pragma once

#include "grace/math.h"

enum speed_backend {
	BACKEND_NONE,
	BACKEND_SCHEDUTIL,      /* which sets a frequency, and fires the cpu_frequency tracepoint */
	BACKEND_SCHEDUTIL_PERF, /* which sets a performance level, and tells nobody */
	BACKEND_LIMITS,         /* active mode: the daemon moves the floor and the cap */
};

/* Busy time is kept by the speed delivered, in the CPU's own kHz, rounded. The last bin has all above it. */
#define SPEED_BINS 64
#define SPEED_BIN_KHZ 100000

/* What a core's busy SMT siblings do together, against one alone. Their makers state 1.2 to 1.3. */
#define SMT_YIELD_Q10 1280 /* 1.25 */

/* A cap stays off for this long after ordinary work has needed that, so that a busy desktop does not flap. */
#define UNCAPPED_NS (100 * NS_PER_MS)

/* What a CPU in active mode wants of its limits. */
struct limit_wish {
	__u32 floor_khz; /* its last job's speed */
	__u64 job_ns;    /* when a job last ran */
	__u64 fair_ns;   /* when ordinary work last needed more than the floor */
};

/* What the daemon has made of it. A limit of 0 is left to the owner. */
struct held_limits {
	__u32 floor_khz, cap_khz;
	__u32 wished_khz; /* this CPU's own floor, which another of its policy may outbid */
	bool pinned;      /* the cap is there for a job's sake */
};

INLINE bool limits_may_pin(const struct limit_wish *wish, __u64 now)
{
	return now >= wish->fair_ns + UNCAPPED_NS;
}

/* The work that a thread does in a cycle, if its sibling is busy for this part of the time. */
INLINE __u64 smt_rate_q10(__u64 shared_q10)
{
	return Q10 - shared_q10 * (Q10 - SMT_YIELD_Q10 / 2) / Q10;
}
