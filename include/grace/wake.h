/* SPDX-License-Identifier: GPL-2.0-only */
/* What the scheduler observes of an unmodified program, for the daemon to find its period in. */
#pragma once

#include <linux/types.h>

#define WAKES_KEPT 128

struct wake {
	__u64 time_ns;
	__u32 tid;
	__u32 kcycles; /* that thread's, until it slept again */
};
