/* SPDX-License-Identifier: GPL-2.0-only */
/* Holds one policy between two speeds, within its owner's limits, which go in the undo log first. */
#pragma once

#include "core/hold.h"
#include "platform/freq_qos.h"
#include "text/problem.h"

struct freq_hold {
	const char *sysfs, *undo_log_path;
	char policy[24];
	struct freq_qos qos;
	struct hold_bounds bounds;
	uint32_t wanted_khz[FREQ_LIMITS];
	bool logged[FREQ_LIMITS]; /* the undo log has the owner's present request */
	bool ours[FREQ_LIMITS];   /* the kernel has a request of ours */

	/* These take several files to read, so freq_hold_set() does that only once they are old. */
	bool offline; /* at the last try */
	uint64_t read_ns;
	uint32_t range_khz[FREQ_LIMITS];   /* the hardware's */
	uint32_t percent_khz[FREQ_LIMITS]; /* intel_pstate's min_perf_pct and max_perf_pct */
	uint32_t default_floor_khz;        /* the driver's, when nobody asks for one */
};

/* Both paths must outlive it. Closing gives nothing back: the undo log does. */
int freq_hold_open(struct freq_hold *ret, const char *sysfs, const char *policy, const char *undo_log_path);
void freq_hold_close(struct freq_hold *hold);

/* 0 gives that limit back. A request that is not ours is taken as the owner's new one. */
int freq_hold_set(struct freq_hold *hold, uint32_t floor_khz, uint32_t cap_khz, struct problem *problem);

/* Sets the same again, within the owner's present settings. */
int freq_hold_renew(struct freq_hold *hold, struct problem *problem);

/* Whether it wants a limit, or has yet to give one back. */
bool freq_hold_is_active(const struct freq_hold *hold);

/* Whether sysfs may show a limit of ours, as it still does just after that is given back. */
bool freq_hold_shows(const struct freq_hold *hold);

/* What scaling_min_freq and scaling_max_freq would read without us, as of the last set or renewal. */
void freq_hold_limits(const struct freq_hold *hold, uint32_t *ret_min_khz, uint32_t *ret_max_khz);

/*
 * The speeds that intel_pstate's min_perf_pct and max_perf_pct stand for in the policy with this folder, or
 * FREQ_UNSET. In active mode they do not show in the policy's limits, and those override them.
 */
void freq_percent_limits(const char *folder, uint32_t ret_khz[FREQ_LIMITS]);
