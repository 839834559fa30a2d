/* SPDX-License-Identifier: GPL-2.0-only */
/* The daemon's events in Chrome's JSON trace format, which Perfetto opens. */
#pragma once

#include <stdbool.h>
#include <stdio.h>
#include <systemd/sd-json.h>

#include "grace/limits.h"

struct timeline {
	FILE *out;
	bool has_events;
	unsigned long long jobs, missed, speed_changes;
	long long named[GRACE_TASKS_MAX]; /* the tasks whose tracks have a name, plus one, by a hash of the ID
					   */
};

int timeline_begin(struct timeline *timeline, FILE *out);
int timeline_add(struct timeline *timeline, sd_json_variant *event);
int timeline_end(struct timeline *timeline);
