// SPDX-License-Identifier: LGPL-2.1-or-later
#include "survey.h"

#include <math.h>
#include <string.h>

#define HOPS_MAX 256 /* a pipeline may have a loop */

static bool has_class(GstElement *element, const char *word)
{
	const char *classes = gst_element_get_metadata(element, GST_ELEMENT_METADATA_KLASS);

	return classes && strstr(classes, word);
}

/* By name, so that we link to none of the libraries that define them. */
static bool is_a(void *object, const char *type_name)
{
	GType type = g_type_from_name(type_name);

	return object && type && G_TYPE_CHECK_INSTANCE_TYPE(object, type);
}

bool is_fake_sink(GstElement *sink)
{
	return is_a(sink, "GstFakeSink");
}

bool may_show_video(GstElement *element)
{
	return is_a(element, "GstVideoSink") || is_fake_sink(element);
}

static GstStructure *video_format(const GstCaps *caps)
{
	GstStructure *format = caps && gst_caps_get_size(caps) ? gst_caps_get_structure(caps, 0) : NULL;

	return format && gst_structure_has_name(format, "video/x-raw") ? format : NULL;
}

bool pad_has_video(GstPad *pad)
{
	g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);

	return video_format(caps);
}

/* An appsink, or any sink that we do not know, may keep what it gets. */
static bool sink_only_plays(GstElement *sink)
{
	g_autoptr(GstPad) pad = gst_element_get_static_pad(sink, "sink");
	gboolean synchronised = false, hands_off = false;

	if (!pad || !is_a(sink, "GstBaseSink"))
		return false;
	g_object_get(sink, "sync", &synchronised, NULL);
	if (is_fake_sink(sink)) {
		g_object_get(sink, "signal-handoffs", &hands_off, NULL);
		return !pad_has_video(pad) || (synchronised && !hands_off);
	}
	if (is_a(sink, "GstVideoSink"))
		return synchronised && !is_a(sink, "GstInterVideoSink") && !is_a(sink, "GstV4l2Sink");
	return has_class(sink, "Audio");
}

static bool element_only_plays(GstElement *element)
{
	if (has_class(element, "Encoder") || has_class(element, "Muxer"))
		return false;
	return GST_IS_BIN(element) || !GST_OBJECT_FLAG_IS_SET(element, GST_ELEMENT_FLAG_SINK) ||
	       sink_only_plays(element);
}

bool pipeline_only_plays(GstElement *pipeline)
{
	GstIterator *elements = gst_bin_iterate_recurse(GST_BIN(pipeline));
	GValue item = G_VALUE_INIT;
	GstIteratorResult result;

	/* If the pipeline changes meanwhile, the answer is no. */
	while ((result = gst_iterator_next(elements, &item)) == GST_ITERATOR_OK &&
	       element_only_plays(g_value_get_object(&item)))
		g_value_reset(&item);
	g_value_unset(&item);
	gst_iterator_free(elements);
	return result == GST_ITERATOR_DONE;
}

/* The one pad by which video reaches this source pad. A source has none, and a mixer has several. */
static GstPad *video_input(GstPad *source_pad)
{
	GstIterator *links = gst_pad_iterate_internal_links(source_pad);
	GValue item = G_VALUE_INIT;
	GstPad *input = NULL;
	unsigned count = 0;

	for (; links && gst_iterator_next(links, &item) == GST_ITERATOR_OK; g_value_reset(&item))
		if (pad_has_video(g_value_get_object(&item)) && !count++)
			input = g_value_dup_object(&item);
	g_value_unset(&item);
	if (links)
		gst_iterator_free(links);
	if (count > 1)
		gst_clear_object(&input);
	return input;
}

/* Exact for the layouts that decoders mostly give, and on the safe side for the rest. */
static double frame_bytes(const GstStructure *format)
{
	const char *layout = gst_structure_get_string(format, "format");
	bool small = !g_strcmp0(layout, "I420") || !g_strcmp0(layout, "NV12");
	int width = 1, height = 1;

	gst_structure_get_int(format, "width", &width);
	gst_structure_get_int(format, "height", &height);
	return (double)width * height * (small ? 1.5 : 4);
}

/* A limit of 0 is none. A leaky queue drops frames instead of holding the decoder back, so it is no store of
 * them. */
static double queue_frames(GstElement *queue, const GstStructure *format, double fps)
{
	unsigned buffers, bytes;
	guint64 length_ns;
	int leaky;

	g_object_get(queue, "max-size-buffers", &buffers, "max-size-bytes", &bytes, "max-size-time",
		     &length_ns, "leaky", &leaky, NULL);
	if (leaky)
		return 0;
	return fmin(fmin(buffers ? buffers : HUGE_VAL, bytes ? ceil(bytes / frame_bytes(format)) : HUGE_VAL),
		    length_ns ? fps * length_ns / GST_SECOND : HUGE_VAL);
}

static bool is_playsinks(GstElement *queue)
{
	g_autoptr(GstObject) chain = gst_object_get_parent(GST_OBJECT(queue));
	g_autoptr(GstObject) owner = chain ? gst_object_get_parent(chain) : NULL;

	return is_a(owner, "GstPlaySink") && !g_strcmp0(GST_OBJECT_NAME(queue), "vqueue");
}

static void note_queue(struct route *route, GstElement *queue, const GstCaps *caps, double fps)
{
	route->queued_frames += queue_frames(queue, video_format(caps), fps);
	/* A hardware decoder has only so many frames to lend. */
	if (is_playsinks(queue) &&
	    gst_caps_features_contains(gst_caps_get_features(caps, 0), GST_CAPS_FEATURE_MEMORY_SYSTEM_MEMORY))
		gst_object_replace((GstObject **)&route->own_queue, GST_OBJECT(queue));
}

static bool has_same_rate(const GstCaps *a, const GstCaps *b)
{
	const GValue *a_rate = gst_structure_get_value(video_format(a), "framerate");
	const GValue *b_rate = gst_structure_get_value(video_format(b), "framerate");

	return a_rate && b_rate && gst_value_compare(a_rate, b_rate) == GST_VALUE_EQUAL;
}

/* Takes in what feeds this sink pad, and returns the next one upstream. */
static GstPad *hop(struct route *route, GstPad *sink_pad, const GstCaps *shown, double fps)
{
	g_autoptr(GstPad) source_pad = gst_pad_get_peer(sink_pad);
	g_autoptr(GstCaps) caps = source_pad ? gst_pad_get_current_caps(source_pad) : NULL;
	g_autoptr(GstObject) owner = source_pad ? gst_pad_get_parent(source_pad) : NULL;

	if (!owner || !video_format(caps) || !has_same_rate(caps, shown))
		return NULL;
	gst_object_replace((GstObject **)&route->raw, GST_OBJECT(source_pad));
	route->converts |= !gst_caps_is_equal(caps, shown);
	if (is_a(owner, "GstQueue"))
		note_queue(route, GST_ELEMENT(owner), caps, fps);
	if (is_a(owner, "GstVideoDecoder"))
		route->coded = gst_element_get_static_pad(GST_ELEMENT(owner), "sink");
	/* It would fill the gaps again. */
	if (is_a(owner, "GstVideoRate"))
		return NULL;
	return video_input(source_pad);
}

void route_find(struct route *route, GstPad *sink_pad, double fps)
{
	g_autoptr(GstCaps) shown = gst_pad_get_current_caps(sink_pad);
	g_autoptr(GstPad) pad = video_format(shown) ? gst_object_ref(sink_pad) : NULL;

	*route = (struct route){ 0 };
	for (int hops = 0; pad && !route->coded && hops < HOPS_MAX; hops++) {
		GstPad *next = hop(route, pad, shown, fps);

		gst_object_unref(pad);
		pad = next;
	}
}

void route_clear(struct route *route)
{
	gst_clear_object(&route->coded);
	gst_clear_object(&route->raw);
	gst_clear_object(&route->own_queue);
}
