/* SPDX-License-Identifier: GPL-2.0-only */
/* Sets speeds in active mode, where BPF cannot: moves each policy's floor and cap as the scheduler wishes. */
#pragma once

#include "governor_lease.h"
#include "hardware.h"

struct steering {
	struct scheduler *scheduler;
	const struct hardware *hardware;
	struct governor_lease *lease;
	struct timer timer; /* runs only while a limit is held */
};

void steering_init(struct steering *s, sd_event *event, struct scheduler *scheduler,
		   const struct hardware *hardware, struct governor_lease *lease);
void steering_done(struct steering *s);

/* Of this CPU's policy, and of them all. */
void steering_update_cpu(struct steering *s, unsigned cpu);
void steering_update(struct steering *s);
