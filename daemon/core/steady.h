/* SPDX-License-Identifier: GPL-2.0-only */
/* The one speed for a program with a role, and how long it may stay busy at that before it hurries. */
#pragma once

#include "core/demand.h"
#include "grace/pace.h"

/* What tells when its work is due. */
enum pacer {
	PACER_QUEUE,   /* whose depth we were told */
	PACER_FRAMES,  /* that it sends, from a queue */
	PACER_BUFFER,  /* of sound, in a program that does much else: perhaps video that we cannot see */
	PACER_QUANTUM, /* of the sound server */
	PACER_REFRESH, /* of the screen */
};

/* Whether it is that of a program through which a player's frames or sound go. */
static inline bool pacer_is_in_chain(enum pacer pacer)
{
	return pacer == PACER_QUANTUM || pacer == PACER_REFRESH;
}

/* With an empty window it leaves the plan empty, which means the top speed. */
void steady_plan(struct speed_plan *ret, const struct window *window, enum pacer pacer, uint64_t period_ns);
