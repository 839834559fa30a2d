/* SPDX-License-Identifier: GPL-2.0-only */
/* The ids of this process's threads. */
#pragma once

#include <sys/types.h>

#define TIDS_MAX 256

struct tids {
	unsigned count;
	pid_t ids[TIDS_MAX];
};

/* Those that are not in `before`, or all for NULL. None if /proc is not mounted. */
struct tids tids_since(const struct tids *before);
