/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The clock of every deadline, which is also the BPF program's. */
#pragma once

#include <stdint.h>
#include <time.h>

#include "grace/limits.h"

static inline uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * NS_PER_S + now.tv_nsec;
}
