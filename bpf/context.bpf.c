// SPDX-License-Identifier: GPL-2.0-only
/* The tables that context.h declares. */
#include "context.h"

SET_AT_LOAD __u32 cpu_count = 1; /* possible ones */
SET_AT_LOAD bool may_probe_memory = true;

struct settings settings;
struct cpu_plan cpu_plans[GRACE_CPUS_MAX];
struct cpu_stats cpu_stats[GRACE_CPUS_MAX];
struct reservation_plan reservation_plans[GRACE_TASKS_MAX];
struct reservation_stats reservation_stats[GRACE_TASKS_MAX];

PRIVATE struct cpu_ctx cpu_ctxs[GRACE_CPUS_MAX];
PRIVATE struct reservation_ctx reservation_ctxs[GRACE_TASKS_MAX];
PRIVATE struct reservation_counters reservation_counters[GRACE_TASKS_MAX];
