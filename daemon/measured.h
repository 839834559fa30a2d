/* SPDX-License-Identifier: GPL-2.0-only */
/* What we have measured of the CPUs, and sysfs does not tell. */
#pragma once

#include "core/limits.h"
#include "platform/machine.h"
#include "scheduler/scheduler.h"

/* By CPU, so that it outlasts hotplug. All zeros knows nothing. */
struct measured {
	unsigned work_q10[GRACE_CPUS_MAX]; /* for struct cpufreq_reader */
	struct {
		struct sustained sustained;  /* of its kind, if it is the first of that */
		uint64_t top_ns, top_cycles; /* as last read from the scheduler */
	} cpus[GRACE_CPUS_MAX];
};

/* Takes in the scheduler's latest counts, and corrects the top speeds of a machine just read.
 */
void measured_apply(struct measured *m, struct machine *machine, const struct scheduler *scheduler);
