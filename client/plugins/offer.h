/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a player tells graced. Its best level takes no shortcut, and each one below takes one more. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <systemd/sd-json.h>

#define BEST_LEVEL "full"

/* A player lists these from the least visible to the most. A set of them has a bit for each. */
struct shortcut {
	const char *name; /* of the level that adds it. NULL ends the list */
	double loss;      /* of utility */
};

struct offer {
	uint64_t period_ns; /* 0 while there is no video to reserve for */
	unsigned shortcuts;
	unsigned queue;
	unsigned film; /* changes when what graced has learned no longer holds */
	bool paused, seeking;
};

uint64_t offer_period_ns(double frames_per_s);
unsigned offer_queue(double frames);
int offer_levels(const struct offer *offer, const struct shortcut *list, sd_json_variant **ret);
unsigned level_shortcuts(const struct shortcut *list, const char *level);
const char *level_name(const struct shortcut *list, unsigned shortcuts);
