/* SPDX-License-Identifier: GPL-2.0-only */
/* A child that puts cpufreq back if we are killed, and lifts our limits on speed if we only fall silent. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* All zeros is one that is not running. */
struct guardian {
	pid_t pid;
	int pipe_fd;  /* whose closing wakes it */
	int timer_fd; /* which we put off, so that it sleeps for as long as we are well */
	bool watching;
};

/* Does nothing if it is running. */
int guardian_start(struct guardian *guardian);
void guardian_stop(struct guardian *guardian);

/* Has it lift the limits unless this is called again soon; or, for false, wait only for our death. */
void guardian_watch(struct guardian *guardian, bool watching);
