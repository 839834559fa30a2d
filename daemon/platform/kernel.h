/* SPDX-License-Identifier: GPL-2.0-only */
/* Whether this kernel and this process can run a sched_ext scheduler. */
#pragma once

#include <stddef.h>

#include "text/problem.h"

/* -EOPNOTSUPP with no sched_ext, no BTF, the JIT off or isolated CPUs. */
int kernel_check_support(const char *sysfs, const char *procfs, struct problem *problem);

/* What this process would run less well with, as "cause: mend". *next starts at 0. NULL after the last. */
const char *kernel_next_warning(const char *sysfs, const char *procfs, unsigned *next);

/* -EPERM without the capabilities that loading a scheduler takes. */
int kernel_check_privilege(const char *procfs, struct problem *problem);

/* -EBUSY, with its name, while any sched_ext scheduler is attached. Ours is called grace. */
int kernel_check_vacant(const char *sysfs, struct problem *problem);

#define KERNEL_OUR_SCHEDULER "grace"

/* The attached sched_ext scheduler's name, or -ENOENT. */
int kernel_scheduler_name(const char *sysfs, char *buffer, size_t size);
