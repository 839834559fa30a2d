// SPDX-License-Identifier: LGPL-2.1-or-later
#include "film.h"

#include <math.h>
#include <stdio.h>

#include "property.h"

#define PLAUSIBLE_FPS_MAX 250 /* a container with no rate may state its clock's */
#define SAME_RATE 0.1
#define STEADY_RATE 0.02
#define SMALLER_BY 0.7 /* in pixels: less of a step is not worth a switch */

static double track_number(mpv_handle *mpv, int index, const char *field)
{
	char name[64];

	snprintf(name, sizeof(name), "track-list/%d/%s", index, field);
	return property_number(mpv, name);
}

static bool track_is(mpv_handle *mpv, int index, const char *field, const char *word)
{
	char name[64];

	snprintf(name, sizeof(name), "track-list/%d/%s", index, field);
	return property_is_among(mpv, name, word);
}

static bool track_moves(mpv_handle *mpv, int index)
{
	return track_is(mpv, index, "type", "video") && !track_is(mpv, index, "image", "yes");
}

/* Nothing may be lost from what is encoded or saved as pictures, and untimed play has no rate. */
bool film_is_watched(mpv_handle *mpv)
{
	return !property_is_set(mpv, "o") && !property_flag(mpv, "untimed") &&
	       !property_is_among(mpv, "current-vo", "image lavc");
}

bool film_has_moving_track(mpv_handle *mpv)
{
	for (int i = property_number(mpv, "track-list/count"); i--;)
		if (track_moves(mpv, i))
			return true;
	return false;
}

bool film_is_moving(mpv_handle *mpv)
{
	return property_is_among(mpv, "current-tracks/video/image", "no");
}

/* A seek is no pause: it is when the player most needs its budget. */
bool film_is_paused(mpv_handle *mpv)
{
	return property_flag(mpv, "pause") || property_flag(mpv, "paused-for-cache") ||
	       property_flag(mpv, "eof-reached");
}

/*
 * Only an adaptive stream's variants have this bit rate. Other tracks may be other pictures, such as angles.
 * A variant in another codec may have no decoder here.
 */
static double variant_pixels(mpv_handle *mpv, int index, const char *codec)
{
	if (!track_moves(mpv, index) || !track_number(mpv, index, "hls-bitrate") ||
	    !track_is(mpv, index, "codec", codec))
		return 0;
	return track_number(mpv, index, "demux-w") * track_number(mpv, index, "demux-h");
}

static void find_smaller(mpv_handle *mpv, struct film *film)
{
	int count = property_number(mpv, "track-list/count");
	char *codec = mpv_get_property_string(mpv, "current-tracks/video/codec");
	double above = 0;

	for (int i = 0; codec && i < count; i++)
		if (track_moves(mpv, i) && (int64_t)track_number(mpv, i, "id") == film->track)
			above = variant_pixels(mpv, i, codec);
	for (int step = 0; step < SMALLER_STREAMS_MAX; step++) {
		double best = 0;

		film->smaller[step] = 0;
		for (int i = 0; above && i < count; i++) {
			double pixels = variant_pixels(mpv, i, codec);

			if (pixels > best && pixels <= SMALLER_BY * above) {
				best = pixels;
				film->smaller[step] = track_number(mpv, i, "id");
			}
		}
		above = best;
	}
	mpv_free(codec);
}

bool film_read(mpv_handle *mpv, struct film *film, bool switched)
{
	int64_t track = switched ? film->track : (int64_t)property_number(mpv, "current-tracks/video/id");
	double pixels = property_number(mpv, "video-params/w") * property_number(mpv, "video-params/h");
	double fps = property_number(mpv, "container-fps");
	char *hardware = mpv_get_property_string(mpv, "hwdec-current"), *decoder;
	bool has_decoder = hardware, in_software = is_among(hardware, "no"), is_new;

	mpv_free(hardware);
	/* A decoder that is starting, or starting again, has nothing to tell yet. */
	if (!pixels || !track || !has_decoder)
		return false;
	is_new = track != film->track || in_software != film->in_software;
	if (track != film->track) {
		*film = (struct film){ .track = track };
		find_smaller(mpv, film);
	}
	decoder = mpv_get_property_string(mpv, "current-tracks/video/decoder");
	if (decoder)
		snprintf(film->decoder, sizeof(film->decoder), "%s", decoder);
	mpv_free(decoder);
	film->in_software = in_software;
	film->stated_fps = fps <= PLAUSIBLE_FPS_MAX ? fps : 0;
	film->frame_bytes = pixels * fmax(property_number(mpv, "video-params/average-bpp"), 12) / 8;
	return is_new;
}

static bool is_near(double a, double b, double share)
{
	return fabs(a / b - 1) <= share;
}

/*
 * A container may be wrong, and a filter such as a deinterlacer changes the rate. mpv's estimate is a mean
 * over many frames, so it counts only once it has stopped moving.
 */
bool film_measure_rate(mpv_handle *mpv, struct film *film)
{
	double fps = property_number(mpv, "estimated-vf-fps"), before_fps = film->estimated_fps;

	film->estimated_fps = fps;
	if (fps <= 0 || is_near(film_fps(film), fps, SAME_RATE))
		return false;
	if (film_fps(film) > 0 && !is_near(before_fps, fps, STEADY_RATE))
		return false;
	film->measured_fps = is_near(film->stated_fps, fps, SAME_RATE) ? 0 : fps;
	return true;
}

double film_fps(const struct film *film)
{
	return film->measured_fps > 0 ? film->measured_fps : film->stated_fps;
}
