// SPDX-License-Identifier: LGPL-2.1-or-later
#include "queue.h"

#include <math.h>

#include "offer.h"
#include "property.h"

#define QUEUE_FRAMES "8"
#define QUEUE_BYTES "128MiB" /* eight frames of 4K, or six at 10 bits */
#define FRAMES_IN_HAND 2     /* what mpv keeps ahead of the screen with no queue */

void queue_init(struct queue *q)
{
	*q = (struct queue){ { "vd-queue-enable" }, { "vd-queue-max-samples" }, { "vd-queue-max-bytes" } };
}

static bool is_users_choice(mpv_handle *mpv, struct queue *q)
{
	return override_is_overruled(mpv, &q->enable) || override_users_is_among(mpv, &q->enable, "yes") ||
	       property_flag(mpv, "option-info/vd-queue-enable/set-from-commandline");
}

void queue_want(mpv_handle *mpv, struct queue *q, bool wanted)
{
	if (!wanted && !q->enable.ours)
		return;
	if (is_users_choice(mpv, q))
		return;
	if (wanted) {
		override_set(mpv, &q->frames, QUEUE_FRAMES);
		if (!q->bytes.ours)
			override_set(mpv, &q->bytes, QUEUE_BYTES);
		override_set(mpv, &q->enable, "yes");
	} else if (q->exists) {
		/* As good as none, and playback goes on undisturbed. */
		override_set(mpv, &q->frames, "1");
	} else {
		override_lift(mpv, &q->enable);
		override_lift(mpv, &q->frames);
		override_lift(mpv, &q->bytes);
	}
}

void queue_note_new_decoder(mpv_handle *mpv, struct queue *q)
{
	q->exists = property_flag(mpv, q->enable.option);
}

unsigned queue_periods(mpv_handle *mpv, const struct queue *q, const struct film *film)
{
	double frames, length_s;

	if (!q->exists)
		return FRAMES_IN_HAND;
	frames = fmin(property_number(mpv, q->frames.option),
		      ceil(property_number(mpv, q->bytes.option) / film->frame_bytes));
	length_s = property_number(mpv, "vd-queue-max-secs");
	if (length_s > 0)
		frames = fmin(frames, length_s * film_fps(film) + 1);
	return offer_queue(fmax(frames, FRAMES_IN_HAND));
}

void queue_end_file(mpv_handle *mpv, struct queue *q)
{
	override_end_file(mpv, &q->enable);
	override_end_file(mpv, &q->frames);
	override_end_file(mpv, &q->bytes);
	q->exists = false;
}
