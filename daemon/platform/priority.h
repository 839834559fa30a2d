/* SPDX-License-Identifier: GPL-2.0-only */
/* Whether a process's user has asked for it to get less than others. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* By its nice level, its policy, its autogroup's nice level, or the weight of any cgroup above it. */
bool priority_is_lowered(const char *sysfs, const char *procfs, pid_t pid);
