/* SPDX-License-Identifier: GPL-2.0-only */
/* Keeps a counter of cycles open on each CPU that has one, for the scheduler to read. */
#pragma once

#include "platform/counter.h"
#include "platform/machine.h"
#include "scheduler/scheduler.h"

/* All zeros has none open. */
struct counters {
	int fds[GRACE_CPUS_MAX]; /* 0 for none */
	enum speed_source source;
	bool warned;
};

/* Replaces those that are open: a CPU's counter does not survive hotplug, or a suspend to RAM. */
void counters_open(struct counters *c, struct scheduler *scheduler, const struct machine *machine);
void counters_close(struct counters *c, struct scheduler *scheduler);

/* The poorest in use on any CPU. */
enum speed_source counters_source(const struct counters *c, const struct machine *machine);
