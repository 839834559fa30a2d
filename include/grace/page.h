/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * The page that a client shares with the scheduler. Each client has its own, and nothing read from it is
 * trusted further than that client's own speed and statistics. Installed libraries depend on the layout: only
 * add to it.
 */
#pragma once

#include <linux/types.h>

#define READ_ONCE(x) (*(const volatile __typeof__(x) *)&(x))
#define WRITE_ONCE(x, value) (*(volatile __typeof__(x) *)&(x) = (value))

struct job_page {
	/* The client writes these. It begins a job by raising `begun` and yielding, and ends it by setting
	 * `ended`. */
	__u64 begun, deadline_ns, size;
	__u64 ended, end_ns;

	/* The scheduler writes these: job number `seen` had used `cycles` at `since_ns`, and runs at
	 * `rate_khz`. */
	__u64 seen, cycles, since_ns, rate_khz;

	/* The daemon writes these. */
	__u32 level;
	__u32 attached;
};
