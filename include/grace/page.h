/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * The page that a client shares with the scheduler. Each client has its own, and nothing read from it is
 * trusted further than that client's statistics and the speed of its CPUs. Installed libraries depend on the
 * layout: only add to it.
 */
#pragma once

#include <linux/types.h>

/* `since_ns` while the scheduler rewrites the cycles. To a reader that does not retry, no time has passed. */
#define PAGE_UPDATING (~0ULL)

struct job_page {
	/* The client writes these. It begins a job by raising `begun` and yielding, and ends it by setting
	 * `ended`. Both are stored last, with release. */
	__u64 begun, deadline_ns, size;
	__u64 ended, end_ns;

	/* The scheduler writes these: job number `seen` had used `cycles` at `since_ns`, and runs at
	 * `rate_khz`. `since_ns` is stored last, with release. */
	__u64 seen, cycles, since_ns, rate_khz;

	/* The daemon writes these. */
	__u32 level;
	__u32 attached;
	__u32 batch; /* jobs to run for each wake; 0 is 1 */
};
