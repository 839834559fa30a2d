/* SPDX-License-Identifier: GPL-2.0-only */
/* The cgroup v2 quotas that bind threads. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "core/quota.h"

/* One reading. It reads each group once, however many threads are under it. */
struct cgroups {
	const char *sysfs, *procfs;
	void *groups; /* a tsearch() tree, by path; NULL at first */
};

/*
 * The innermost quota over a thread, which lasts until cgroups_forget(). NULL if none can be read. A quota
 * that is no smaller than one outside it never binds, and is left out.
 */
struct quota *cgroups_quota_of(struct cgroups *cgroups, pid_t tid);

/* A thread's group, which the caller frees; or NULL. */
char *cgroups_path_of(const char *procfs, pid_t tid);

void cgroups_forget(struct cgroups *cgroups);

/* Whether two readings found the same groups with the same quotas, all the way out. */
bool cgroups_same_quotas(const struct quota *a, const struct quota *b);
