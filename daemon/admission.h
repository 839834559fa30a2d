/* SPDX-License-Identifier: GPL-2.0-only */
/* The start and the end of a reservation, and which one a thread may join. */
#pragma once

#include "adapt.h"
#include "hardware.h"
#include "quotas.h"
#include "reservation.h"

struct admission {
	const struct config *config;
	struct hardware *hardware;
	struct reservation_table *reservations;
	struct adaptation *adaptation;
	struct quotas *quotas;

	/* Whether its client has hung up, though the event loop has not seen that yet. */
	bool (*is_abandoned)(const struct reservation *reservation, void *userdata);
	/* It is about to be freed. */
	void (*ending)(const struct reservation *reservation, void *userdata);
	void *userdata;
};

/* -ENOSPC if it does not fit, -EUSERS past a limit, -EEXIST if the thread has one. It may end others. */
int admission_admit(struct admission *a, const struct reservation_request *request, struct reservation **ret,
		    struct problem *problem);

int admission_add_thread(struct admission *a, struct reservation *reservation, const struct process *thread,
			 struct problem *problem);

/* What a client alters while it runs. */
struct revision {
	const struct level *levels; /* NULL keeps them */
	unsigned level_count;
	unsigned queue; /* 0 keeps it */
	bool paused, seeking, forgets;
};

/* Levels that have grown are not refused. They get what is free, as when the work itself grows. */
int admission_revise(struct admission *a, struct reservation *reservation, const struct revision *revision,
		     struct problem *problem);

void admission_set_paused(struct admission *a, struct reservation *reservation, bool paused);

/* Stores what was learned of it, frees it, and gives its capacity to the others. */
void admission_end(struct admission *a, struct reservation *reservation);
