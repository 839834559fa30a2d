/* SPDX-License-Identifier: GPL-2.0-only */
/* Keeps one reservation true to its program's streams: its role, its period, and whether it is paused. */
#pragma once

#include "discovery/adopt.h"

struct follower {
	struct reservation *reservation;
	struct stream_source {
		pid_t pid; /* 0 for none */
		int pidfd;
		uint64_t steady_ns; /* as of the last reading */
	} sources[STREAM_KINDS];    /* of its processes, the one that has each stream */
	struct playback playback;
	pid_t display_pid;
	bool serves_sound;
	uint64_t displays_ns; /* when a reserved program last sent it a frame */
	uint64_t changed_ns;  /* when it last got a new role or period, paused or resumed */
};

/* NULL if out of memory. */
struct follower *follower_new(struct reservation *reservation);
void follower_free(struct follower *f);

/* Follows this process's stream, unless it has one of that kind which is still playing. */
void follower_add_source(struct follower *f, enum stream_kind kind, const struct process *process);

/* As of the last update. */
bool follower_plays(const struct follower *f, enum stream_kind kind);

/* A process that answered it just before it was reserved, or 0. */
pid_t follower_early_partner(const struct follower *f);

/* `display` follows its compositor or X server, or is NULL. A sound server plays only if it is `needed`. */
void follower_update(struct follower *f, struct adopter *a, const struct follower *display, bool needed);

/* Only counts its frames, for when its reservation is about to end. */
void follower_count_frames(struct follower *f, const struct follower *display);
