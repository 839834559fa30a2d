/* SPDX-License-Identifier: GPL-2.0-only */
/* Unmodified programs: taking them in, letting them go, and watching whether they have a period. */
#pragma once

#include "admission.h"
#include "discovery/process.h"

#define RELEASED_MAX 1024

struct adopter {
	sd_event *event;
	const struct config *config;
	struct scheduler *scheduler;
	struct admission *admission;
	struct adaptation *adaptation;

	struct watch *watches[GRACE_TASKS_MAX]; /* by reservation ID, of those whose period is looked for in
						   wakes */
	struct released {
		pid_t pid;
		int pidfd;
	} released[RELEASED_MAX];
	unsigned released_count;
};

struct adoption_request {
	const struct rule *rule;
	const struct process *process;
	enum origin origin;
	const char *reason; /* for the log */
	enum role role;     /* of one that was discovered, whose children then stay out */

	const struct level *levels; /* of one that speaks for itself, whose children do too; or NULL */
	unsigned level_count;
};

int adopt(struct adopter *a, const struct adoption_request *request, struct reservation **ret,
	  struct problem *problem);

/* Ends a reservation for good: rules and discovery pass over its processes until a user adopts them again. */
int adopt_release(struct adopter *a, struct reservation *reservation, struct problem *problem);
bool adopt_is_released(const struct adopter *a, pid_t pid);

/* Stops looking for its period in its wakes. To be called as any reservation ends, too. */
void adopt_forget(struct adopter *a, const struct reservation *reservation);

void adopter_done(struct adopter *a);
