/* SPDX-License-Identifier: GPL-2.0-only */
/* Global adaptation: hands the reservations to the allocator, and its answer to the scheduler. */
#pragma once

#include "hardware.h"
#include "reservation.h"

struct adaptation {
	const struct config *config;
	const struct hardware *hardware;
	struct reservation_table *reservations;

	double upgrade_share;                  /* of the capacity, that levels above the lowest may fill */
	uint32_t reserved_khz[GRACE_CPUS_MAX]; /* the sum of each CPU's budgets over their periods */
	uint64_t adapted_ns;
	uint64_t affinity_rest_ns; /* affinities are not read again before this */
	struct timer timer, newcomer_timer, affinity_timer;

	struct claim claims[GRACE_TASKS_MAX]; /* scratch space, in the order of the table */
};

/* The struct starts out zeroed. */
void adaptation_init(struct adaptation *a, sd_event *event, const struct config *config,
		     const struct hardware *hardware, struct reservation_table *reservations);
void adaptation_done(struct adaptation *a);

/* Finds room for the lowest level of a reservation that is not in the table yet, or returns -ENOSPC. */
int adapt_admit(struct adaptation *a, struct reservation *newcomer, struct problem *problem);

void adapt_now(struct adaptation *a);

/* Waits if the last adaptation was recent. */
void adapt_soon(struct adaptation *a);

/* Reads its affinities anew and adapts, as soon as that is cheap. */
void adapt_to_affinity(struct adaptation *a, struct reservation *reservation);

/* Reads every affinity anew and adapts now, for when a CPU may have come or gone. */
void adapt_to_cpus(struct adaptation *a);

/* The next adaptation makes them all anew, for when the machine or the configuration has changed. */
void adapt_outdate_speed_plans(struct adaptation *a);

/* Sets upgrade_share, and holds each reservation at or below the level that this gives it now. */
void adapt_limit_upgrades(struct adaptation *a, double upgrade_share);

/* What the reservations draw by the power tables, and what they would draw at an upgrade share. */
double adapt_present_w(struct adaptation *a);
double adapt_predict_w(struct adaptation *a, double upgrade_share);
