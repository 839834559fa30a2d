/* SPDX-License-Identifier: GPL-2.0-only */
/* What bpf/freq_qos.bpf.c is asked, and answers. */
#pragma once

#include <linux/types.h>

enum freq_limit {
	FREQ_FLOOR,
	FREQ_CAP,
	FREQ_LIMITS,
};

/* The request that limits nothing. */
#define FREQ_UNSET(limit) ((limit) == FREQ_CAP ? 0x7fffffffU : 0U)

struct freq_qos_query {
	__u32 cpu;
	__u32 user_khz[FREQ_LIMITS];   /* as last written to scaling_min_freq and scaling_max_freq */
	__u32 others_khz[FREQ_LIMITS]; /* the tightest of all other requests: thermal, firmware, driver */
};
