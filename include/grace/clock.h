/* SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <stdint.h>
#include <time.h>

#include "grace/limits.h"

static inline uint64_t clock_now_ns(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * NS_PER_S + now.tv_nsec;
}

/* The clock of every deadline, which is also the BPF program's. */
static inline uint64_t now_ns(void)
{
	return clock_now_ns(CLOCK_MONOTONIC);
}

/* Like the user's clock, this keeps running in suspend. */
static inline double boot_s(void)
{
	return (double)clock_now_ns(CLOCK_BOOTTIME) / NS_PER_S;
}
