/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Decoding ahead. mpv gives a decoder its queue only as it makes one, but the queue's size can change at any
 * time. */
#pragma once

#include "film.h"
#include "override.h"

struct queue {
	struct override enable, frames, bytes;
	bool exists; /* the decoder has one, whoever asked for it */
};

void queue_init(struct queue *q);
void queue_want(mpv_handle *mpv, struct queue *q, bool wanted);
void queue_note_new_decoder(mpv_handle *mpv, struct queue *q);
unsigned queue_periods(mpv_handle *mpv, const struct queue *q, const struct film *film);
void queue_end_file(mpv_handle *mpv, struct queue *q);
