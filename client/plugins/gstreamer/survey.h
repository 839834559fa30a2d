/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a pipeline is for, and the way by which a video comes to its sink. This only looks. */
#pragma once

#include <gst/gst.h>
#include <stdbool.h>

struct route {
	GstPad *coded;         /* the decoder's sink pad, or NULL */
	GstPad *raw;           /* the first source pad with these frames, or NULL */
	GstElement *own_queue; /* playsink's, which no application sized; or NULL */
	double queued_frames;  /* what the queues after `raw` can hold */
	bool converts;         /* the frames change on the way */
};

bool is_fake_sink(GstElement *sink);
bool may_show_video(GstElement *element);
bool pad_has_video(GstPad *pad);

/* Whether all that it makes is shown or heard in real time, and nothing is kept. */
bool pipeline_only_plays(GstElement *pipeline);

void route_find(struct route *route, GstPad *sink_pad, double fps);
void route_clear(struct route *route);
