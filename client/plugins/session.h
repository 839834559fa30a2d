/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A player's dealings with graced, for one thread. Only session_wait() sleeps, and it never waits for graced
 * alone. */
#pragma once

#include <systemd/sd-varlink.h>

#include "offer.h"

#define NEVER_NS UINT64_MAX

/* Set the first two, and zero the rest. */
struct session {
	const char *name;
	const struct shortcut *list;

	struct offer offer, told;
	sd_varlink *calls; /* holds the task */
	sd_varlink *watch; /* brings its levels */
	uint64_t task_id;
	bool admitted, asking, lost, denied;
	unsigned granted; /* shortcuts */
	unsigned refusals;
	uint64_t retry_ns;
};

/* Connects ahead of an offer, for a player that must know now whether to prepare for graced. */
void session_reach(struct session *s);
bool session_is_connected(const struct session *s);

/* An offer with no period ends the task, which leaves the process to discovery. */
void session_offer(struct session *s, const struct offer *offer);
unsigned session_shortcuts(const struct session *s);

/* Returns when `fd` is readable, at `until_ns`, or after dealing with graced. */
void session_wait(struct session *s, int fd, uint64_t until_ns);
void session_end(struct session *s);
