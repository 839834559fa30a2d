/* SPDX-License-Identifier: GPL-2.0-only */
/* Sets of CPUs, written as the kernel writes them. */
#pragma once

#include <sched.h>
#include <stddef.h>

/* "0-3,8" or "0 1 2 3 8". -ERANGE past GRACE_CPUS_MAX. */
int cpus_parse(const char *text, cpu_set_t *ret);

/* Cuts it to fit. */
char *cpus_format(char *buffer, size_t size, const cpu_set_t *cpus);

/* The lowest, or -ENOENT. */
int cpus_first(const cpu_set_t *cpus);
