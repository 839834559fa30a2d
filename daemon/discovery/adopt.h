/* SPDX-License-Identifier: GPL-2.0-only */
/* Unmodified programs: taking them in, by request or by rule, and watching whether they have a period. */
#pragma once

#include "admission.h"
#include "discovery/process.h"

struct adopter {
	sd_event *event;
	const struct config *config;
	struct scheduler *scheduler;
	struct admission *admission;
	struct adaptation *adaptation;

	struct watch *watches[GRACE_TASKS_MAX]; /* by reservation ID, of those whose period was not given */
};

int adopt(struct adopter *a, const struct rule *rule, const struct process *process, struct reservation **ret,
	  struct problem *problem);

/* These adopt what a [program] rule names, unless it has a reservation. */
void adopt_by_rule(struct adopter *a, pid_t pid);
void adopt_running_programs(struct adopter *a);

/* To be called as any reservation ends. */
void adopt_forget(struct adopter *a, const struct reservation *reservation);
