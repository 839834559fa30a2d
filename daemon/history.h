/* SPDX-License-Identifier: GPL-2.0-only */
/* The figures of reservations that have ended. They are kept in memory alone. */
#pragma once

#include <sys/types.h>
#include <time.h>

#include "core/playback.h"

#define HISTORY_A_USER 64
#define HISTORY_MAX (8 * HISTORY_A_USER)

/* Who asked for a reservation. */
enum origin {
	ORIGIN_CLIENT, /* the program itself, through libgrace */
	ORIGIN_USER,
	ORIGIN_RULE,
	ORIGIN_DISCOVERY,
};

struct history_entry {
	char name[GRACE_NAME_MAX + 1];
	uint32_t public_id;
	uid_t uid;
	enum origin origin;
	enum role role;
	time_t began;
	uint64_t length_ns, period_ns;
	struct tally tally;
	double energy_j; /* modelled */
};

struct history {
	struct history_entry entries[HISTORY_MAX]; /* oldest first */
	unsigned count;
};

/* Past a limit, it drops the user's own oldest entry, or else that of whoever has the most. */
void history_add(struct history *history, const struct history_entry *entry);
