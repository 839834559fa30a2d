/* SPDX-License-Identifier: GPL-2.0-only */
/* Reserves for programs that play sound or present frames, and for the servers that their output goes
 * through. */
#pragma once

#include "discovery/follow.h"

#define SOUND_SERVERS_KEPT 8

struct discovery {
	struct adopter *adopter;
	struct follower *followers[GRACE_TASKS_MAX]; /* by reservation ID */
	struct timer timer;
	uint64_t priorities_read_ns;

	/* That were heard while no reserved program played */
	pid_t sound_servers[SOUND_SERVERS_KEPT];
	unsigned sound_server_count;
};

/* The struct starts out zeroed. */
void discovery_init(struct discovery *d, struct adopter *adopter);
void discovery_done(struct discovery *d);

/* For the scheduler's events. */
void discovery_add_stream(struct discovery *d, pid_t pid, enum stream_kind kind);
void discovery_add_partner(struct discovery *d, struct reservation *player, pid_t pid);

/* Lets go of what the new configuration forbids. */
void discovery_reconfigure(struct discovery *d);

/* To be called as any reservation ends, before its figures are read. */
void discovery_forget(struct discovery *d, const struct reservation *reservation);
