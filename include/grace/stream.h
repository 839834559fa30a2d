/* SPDX-License-Identifier: GPL-2.0-only */
/* What the scheduler observes of a process's frames and sound, whether or not it has a reservation. */
#pragma once

#include <linux/types.h>
#include <stdbool.h>

#include "grace/limits.h"

#define BEATS_KEPT 64

/* A stream is steady after this many short gaps in a row, if they last
 * longer than a burst of messages would. */
#define STEADY_BEATS 2
#define STEADY_NS (80 * NS_PER_MS)
#define FRAME_GAP_MAX_NS (150 * NS_PER_MS) /* under 7 a second is typing, or a blinking cursor */
#define SOUND_GAP_MAX_NS (300 * NS_PER_MS) /* a larger buffer needs no deadline */

/* A program that has had no steady beat or job for this long, and for this many periods, is paused. */
#define PAUSED_PERIODS 4
#define SILENCE_NS NS_PER_S

/* One with a queue may sleep through half of that as well. */
static inline __u64 paused_periods(__u32 queue)
{
	return PAUSED_PERIODS + queue / 2;
}

enum stream_kind {
	STREAM_FRAMES,
	STREAM_SOUND,
	STREAM_KINDS
};

/* What an unmodified program's reservation is for, where that is known. */
enum role {
	ROLE_NONE,
	ROLE_VIDEO,
	ROLE_SOUND,  /* it plays sound and no frames, or is the sound server */
	ROLE_SCREEN, /* it is a compositor or an X server */
};

/* A frame that was sent to the display, or a buffer of sound. */
struct beat {
	__u64 time_ns;
	__u64 timer_ns; /* when a timer last woke a presenting thread, if one has since the last frame */
};

struct stream {
	__u64 count;
	__u64 repaints;  /* times that its compositor has said that it is ready for the next frame */
	__u64 timer_ns;  /* of the next beat */
	__u64 steady_ns; /* of its last beat that was steady */
	__u64 run_ns;    /* when the run began */
	__u64 told_ns;
	__u64 partner_ns;
	__u32 partner_pid; /* the last process to answer it over a pair of sockets, until it is reserved */
	__u32 untimed_q10; /* the share of its recent frames that did not follow a timer at once */
	__u32 run;         /* of beats with short gaps */
	__u32 server_pid;  /* its compositor or X server, once that has answered */
	bool is_server;    /* of sound */
	struct beat beats[BEATS_KEPT];
};

struct streams {
	struct stream of[STREAM_KINDS];
};
