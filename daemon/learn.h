/* SPDX-License-Identifier: GPL-2.0-only */
/* Internal adaptation: keeps a reservation's demand and speed plan true to its finished jobs. */
#pragma once

#include "hardware.h"
#include "reservation.h"

/* Returns whether its demand has moved enough for a new global adaptation. */
bool learn_from_jobs(struct reservation *reservation, const struct config *config,
		     const struct hardware *hardware);

void learn_plan_speeds(struct reservation *reservation, const struct config *config,
		       const struct hardware *hardware);
