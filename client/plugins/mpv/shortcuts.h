/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The ways in which mpv can do less than its user asked for. */
#pragma once

#include "film.h"
#include "offer.h"
#include "override.h"

enum {
	FAST_SCALER = 1 << 0,
	SMALLER_STREAM = 1 << 1,
	SMALLEST_STREAM = 1 << 2,
	NO_LOOP_FILTER = 1 << 3,
	HALF_RATE = 1 << 4,
	SKIP_FRAMES = 1 << 5,
};

#define OTHER_STREAM (SMALLER_STREAM | SMALLEST_STREAM)
#define FEWER_FRAMES (HALF_RATE | SKIP_FRAMES)

/* mpv makes a new decoder for these, which starts from the last key frame. */
#define NEW_DECODER (OTHER_STREAM | NO_LOOP_FILTER | SKIP_FRAMES)

enum {
	OPTION_SCALER,
	OPTION_SCALER_FAST,
	OPTION_ZIMG,
	OPTION_TRACK,
	OPTION_RESIZE,
	OPTION_LOOP_FILTER,
	OPTION_SKIP,
	OPTION_SAVED,
	OPTION_COUNT,
};

struct shortcuts {
	unsigned taken;
	struct override options[OPTION_COUNT];
};

extern const struct shortcut shortcut_list[];

void shortcuts_init(struct shortcuts *s);
bool shortcuts_switch_stream(mpv_handle *mpv, struct shortcuts *s);
unsigned shortcuts_that_work(mpv_handle *mpv, struct shortcuts *s, const struct film *film);
void shortcuts_take(mpv_handle *mpv, struct shortcuts *s, const struct film *film, unsigned wanted);
void shortcuts_end_file(mpv_handle *mpv, struct shortcuts *s);
