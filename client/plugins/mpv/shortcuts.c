// SPDX-License-Identifier: LGPL-2.1-or-later
#include "shortcuts.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "property.h"

#define FILTER_LABEL "@grace-half-rate"
#define HALF_RATE_MIN_FPS 20

/* The outputs that scale on the CPU. */
#define SOFTWARE_OUTPUTS "wlshm x11 drm sixel kitty tct"

/* FFmpeg's other decoders ignore these options. */
#define LOOP_FILTER_DECODERS "h264 hevc vp8"
#define B_FRAME_DECODERS "h264 hevc mpeg1video mpeg2video mpeg4"
#define LAYERED_DECODERS "libdav1d" /* AV1 has frames that none refers to, but does not call them B */

const struct shortcut shortcut_list[] = {
	{ "fast-scaler", 0.05 },
	{ "smaller-stream", 0.1 },
	{ "smallest-stream", 0.15 },
	{ "no-loop-filter", 0.1 },
	{ "half-rate", 0.3 },
	{ "skip-frames", 0.3 },
	{ NULL },
};

void shortcuts_init(struct shortcuts *s)
{
	*s = (struct shortcuts){ .options = {
					 [OPTION_SCALER] = { "sws-scaler" },
					 [OPTION_SCALER_FAST] = { "sws-fast" },
					 [OPTION_ZIMG] = { "sws-allow-zimg" },
					 [OPTION_TRACK] = { "vid" },
					 [OPTION_RESIZE] = { "auto-window-resize" },
					 [OPTION_LOOP_FILTER] = { "vd-lavc-skiploopfilter" },
					 [OPTION_SKIP] = { "vd-lavc-skipframe" },
					 [OPTION_SAVED] = { "watch-later-options" },
				 } };
}

bool shortcuts_switch_stream(mpv_handle *mpv, struct shortcuts *s)
{
	return !override_is_overruled(mpv, &s->options[OPTION_TRACK]) && s->options[OPTION_TRACK].ours;
}

/* Whether it is ours to change, and the user's value is none of these. */
static bool may_lower(mpv_handle *mpv, struct override *o, const char *low_values)
{
	return !override_is_overruled(mpv, o) && !override_users_is_among(mpv, o, low_values);
}

static bool scaler_is_slow(mpv_handle *mpv, struct override *options)
{
	for (int i = OPTION_SCALER; i <= OPTION_ZIMG; i++)
		if (override_is_overruled(mpv, &options[i]))
			return false;
	if (!property_is_among(mpv, "current-vo", SOFTWARE_OUTPUTS) ||
	    !may_lower(mpv, &options[OPTION_SCALER], "point"))
		return false;
	if (may_lower(mpv, &options[OPTION_ZIMG], "no"))
		return !property_is_among(mpv, "zimg-scaler", "point");
	return may_lower(mpv, &options[OPTION_SCALER], "fast-bilinear") ||
	       may_lower(mpv, &options[OPTION_SCALER_FAST], "yes");
}

static unsigned decoder_shortcuts(mpv_handle *mpv, struct override *options, const struct film *film)
{
	unsigned found = 0;

	if (!override_is_overruled(mpv, &options[OPTION_TRACK]))
		found |= (film->smaller[0] ? SMALLER_STREAM : 0) | (film->smaller[1] ? SMALLEST_STREAM : 0);
	/* Before mpv 0.40, a decoder's options are read only as a film begins. */
	if (mpv_client_api_version() < MPV_MAKE_VERSION(2, 5))
		return found;
	if (is_among(film->decoder, LOOP_FILTER_DECODERS) &&
	    may_lower(mpv, &options[OPTION_LOOP_FILTER], "all"))
		found |= NO_LOOP_FILTER;
	if (is_among(film->decoder, film->has_b_frames ? B_FRAME_DECODERS : LAYERED_DECODERS) &&
	    may_lower(mpv, &options[OPTION_SKIP], "nonref bidir nonkey all"))
		found |= SKIP_FRAMES;
	return found;
}

unsigned shortcuts_that_work(mpv_handle *mpv, struct shortcuts *s, const struct film *film)
{
	unsigned found = scaler_is_slow(mpv, s->options) ? FAST_SCALER : 0;

	if (!film->in_software)
		return found;
	if (film_fps(film) >= HALF_RATE_MIN_FPS && !property_is_among(mpv, "current-vo", "null"))
		found |= HALF_RATE;
	/* A new decoder needs a seek, which a live stream cannot do and a recording would show. */
	if (property_flag(mpv, "seekable") && !property_is_set(mpv, "stream-record"))
		found |= decoder_shortcuts(mpv, s->options, film);
	return found;
}

static void set_or_lift(mpv_handle *mpv, struct override *o, bool set, const char *value)
{
	if (set)
		override_set(mpv, o, value);
	else
		override_lift(mpv, o);
}

/* By time, so that it drops nothing more where the decoder has skipped a frame already. */
static void halve_rate(mpv_handle *mpv, double fps)
{
	char filter[128];

	snprintf(filter, sizeof(filter),
		 FILTER_LABEL ":lavfi=[select='not(between(1e6*(t-prev_selected_t),0,%.0f))']", 1.5e6 / fps);
	mpv_command(mpv, (const char *[]){ "vf", "add", filter, NULL });
}

static void restore_rate(mpv_handle *mpv)
{
	char *filters = mpv_get_property_string(mpv, "vf");

	/* The user may have cleared the list, and mpv would warn of a label that it cannot find. */
	if (filters && strstr(filters, FILTER_LABEL))
		mpv_command(mpv, (const char *[]){ "vf", "remove", FILTER_LABEL, NULL });
	mpv_free(filters);
}

/* mpv saves `vf` and `vid` with a film's position, and would bring ours back as the user's. */
static void keep_from_saving(mpv_handle *mpv, struct override *saved, unsigned wanted)
{
	char *names, *next, kept[4096] = "";
	size_t length = 0;

	override_lift(mpv, saved);
	if (!(wanted & (HALF_RATE | OTHER_STREAM)))
		return;
	names = next = mpv_get_property_string(mpv, saved->option);
	for (const char *name; length < sizeof(kept) && (name = strsep(&next, ","));)
		if (!(wanted & HALF_RATE && !strcmp(name, "vf")) &&
		    !(wanted & OTHER_STREAM && !strcmp(name, "vid")))
			length += snprintf(kept + length, sizeof(kept) - length, "%s%s", length ? "," : "",
					   name);
	if (length < sizeof(kept))
		override_set(mpv, saved, kept);
	mpv_free(names);
}

void shortcuts_take(mpv_handle *mpv, struct shortcuts *s, const struct film *film, unsigned wanted)
{
	struct override *options = s->options;
	char track[24];

	keep_from_saving(mpv, &options[OPTION_SAVED], wanted);
	set_or_lift(mpv, &options[OPTION_SCALER], wanted & FAST_SCALER, "fast-bilinear");
	set_or_lift(mpv, &options[OPTION_SCALER_FAST], wanted & FAST_SCALER, "yes");
	set_or_lift(mpv, &options[OPTION_ZIMG], wanted & FAST_SCALER, "no");
	if (wanted & ~s->taken & HALF_RATE)
		halve_rate(mpv, film_fps(film));
	if (s->taken & ~wanted & HALF_RATE)
		restore_rate(mpv);

	/* The window keeps its size until the film ends, since the way back would resize it too. */
	if (wanted & OTHER_STREAM)
		override_set(mpv, &options[OPTION_RESIZE], "no");
	snprintf(track, sizeof(track), "%" PRId64, film->smaller[!!(wanted & SMALLEST_STREAM)]);
	set_or_lift(mpv, &options[OPTION_TRACK], wanted & OTHER_STREAM, track);
	set_or_lift(mpv, &options[OPTION_LOOP_FILTER], wanted & NO_LOOP_FILTER, "all");
	set_or_lift(mpv, &options[OPTION_SKIP], wanted & SKIP_FRAMES, "nonref");
	s->taken = wanted;
}

void shortcuts_end_file(mpv_handle *mpv, struct shortcuts *s)
{
	if (s->taken & HALF_RATE)
		restore_rate(mpv);
	for (int i = 0; i < OPTION_COUNT; i++)
		override_end_file(mpv, &s->options[i]);
	s->taken = 0;
}
