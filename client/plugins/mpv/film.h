/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What mpv is playing. */
#pragma once

#include <mpv/client.h>
#include <stdbool.h>
#include <stdint.h>

#define SMALLER_STREAMS_MAX 2

struct film {
	int64_t track;                        /* the one that the user chose */
	int64_t smaller[SMALLER_STREAMS_MAX]; /* tracks with the same pictures, from the largest; or 0 */
	double stated_fps, measured_fps, estimated_fps;
	double frame_bytes;
	char decoder[32];
	bool in_software;
	bool has_b_frames;
};

bool film_is_watched(mpv_handle *mpv);
bool film_has_moving_track(mpv_handle *mpv);
bool film_is_moving(mpv_handle *mpv);
bool film_is_paused(mpv_handle *mpv);

/* Returns whether this is other work than before. While `switched`, a smaller stream stands in for the track.
 */
bool film_read(mpv_handle *mpv, struct film *film, bool switched);

/* Call it every few seconds of play. Returns whether the rate has changed. */
bool film_measure_rate(mpv_handle *mpv, struct film *film);
double film_fps(const struct film *film);
