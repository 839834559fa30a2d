/* SPDX-License-Identifier: GPL-2.0-only */
/* Holds cpufreq under schedutil while we are attached, and sees that it is put back even if we are killed. */
#pragma once

#include <sys/types.h>

#include "text/config.h"

/* All zeros is a lease that holds nothing. */
struct governor_lease {
	pid_t guardian_pid;
	int guardian_fd; /* the pipe whose closing wakes the guardian */
};

/* Calling it again takes the policies that have come online since. */
void governor_lease_take(struct governor_lease *lease, enum governor_mode mode);

/* Also undoes what a crashed graced left behind. */
void governor_lease_release(struct governor_lease *lease);
