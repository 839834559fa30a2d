// SPDX-License-Identifier: LGPL-2.1-or-later
#include "gate.h"

#include <stdatomic.h>
#include <stdbool.h>

#include "agent.h"
#include "bitstream.h"

/* A decoder finds its footing in these, and HEVC shows all of its layers. */
#define FRAMES_BEFORE_SKIPPING 16

/* Counted, since a probe may still be running when it is removed. */
struct gate {
	GstPad *coded, *raw;
	gulong coded_probe, raw_probe;

	atomic_uint allowed, epoch;
	_Atomic GstClockTime gap_min_ns;
	atomic_bool paused, seen_disposable;

	/* The decoder's input thread has these. */
	struct bitstream stream;
	unsigned frames;

	/* And its output thread this. */
	GstClockTime kept_ns;
};

static atomic_uint current_epoch;

void gates_suspend(void)
{
	current_epoch++;
}

unsigned gates_epoch(void)
{
	return current_epoch;
}

static bool takes(const struct gate *gate, unsigned shortcut)
{
	return !gate->paused && gate->epoch == current_epoch && gate->allowed & agent_shortcuts() & shortcut;
}

/* H.264 and HEVC in a container state the size of their lengths in the codec's data. */
static struct bitstream nal_stream(const GstStructure *format, enum codec codec, size_t length_offset)
{
	const GValue *setup = gst_structure_get_value(format, "codec_data");
	uint8_t byte;

	if (g_strcmp0(gst_structure_get_string(format, "alignment"), "au"))
		return (struct bitstream){ CODEC_OTHER };
	if (!g_strcmp0(gst_structure_get_string(format, "stream-format"), "byte-stream"))
		return (struct bitstream){ codec };
	if (!setup || !GST_VALUE_HOLDS_BUFFER(setup) ||
	    !gst_buffer_extract(gst_value_get_buffer(setup), length_offset, &byte, 1))
		return (struct bitstream){ CODEC_OTHER };
	return (struct bitstream){ codec, (byte & 3) + 1 };
}

static struct bitstream stream_of(const GstCaps *caps)
{
	const GstStructure *format = caps && gst_caps_is_fixed(caps) ? gst_caps_get_structure(caps, 0) : NULL;
	gboolean parsed = false;
	int version = 0;

	if (!format)
		return (struct bitstream){ CODEC_OTHER };
	if (gst_structure_has_name(format, "video/x-h264"))
		return nal_stream(format, CODEC_H264, 4);
	if (gst_structure_has_name(format, "video/x-h265"))
		return nal_stream(format, CODEC_HEVC, 21);
	/* Without a parser, a buffer need not be a frame. */
	gst_structure_get_boolean(format, "parsed", &parsed);
	if (!parsed || !gst_structure_has_name(format, "video/mpeg") ||
	    !gst_structure_get_int(format, "mpegversion", &version))
		return (struct bitstream){ CODEC_OTHER };
	return (struct bitstream){ version == 4 ? CODEC_MPEG4 : CODEC_MPEG2 };
}

static bool is_disposable(struct gate *gate, GstBuffer *buffer)
{
	GstMapInfo map;
	bool disposable;

	if (!gate->stream.codec || !gst_buffer_map(buffer, &map, GST_MAP_READ))
		return false;
	disposable = bitstream_is_disposable(&gate->stream, map.data, map.size);
	gst_buffer_unmap(buffer, &map);
	return disposable;
}

static GstPadProbeReturn on_coded(GstPad *pad, GstPadProbeInfo *info, void *userdata)
{
	struct gate *gate = userdata;
	GstBuffer *buffer;

	if (!(info->type & GST_PAD_PROBE_TYPE_BUFFER)) {
		if (GST_EVENT_TYPE(info->data) == GST_EVENT_CAPS)
			gate->frames = 0;
		return GST_PAD_PROBE_OK;
	}
	if (!agent_is_connected())
		return GST_PAD_PROBE_OK;
	if (!gate->frames) {
		g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);

		gate->stream = stream_of(caps);
	}
	buffer = info->data;
	gate->frames += gate->frames < FRAMES_BEFORE_SKIPPING;
	if (!is_disposable(gate, buffer))
		return GST_PAD_PROBE_OK;
	gate->seen_disposable = true;
	if (gate->frames < FRAMES_BEFORE_SKIPPING || GST_BUFFER_IS_DISCONT(buffer) ||
	    !GST_BUFFER_PTS_IS_VALID(buffer))
		return GST_PAD_PROBE_OK;
	return takes(gate, SKIP_FRAMES) ? GST_PAD_PROBE_DROP : GST_PAD_PROBE_OK;
}

/* By time, so that it drops nothing more where a frame was skipped already. */
static GstPadProbeReturn on_raw(GstPad *pad G_GNUC_UNUSED, GstPadProbeInfo *info, void *userdata)
{
	struct gate *gate = userdata;
	GstBuffer *buffer = info->data;
	GstClockTime at_ns = GST_BUFFER_PTS(buffer);

	if (takes(gate, HALF_RATE) && !GST_BUFFER_IS_DISCONT(buffer) && GST_CLOCK_TIME_IS_VALID(at_ns) &&
	    at_ns > gate->kept_ns && at_ns - gate->kept_ns < gate->gap_min_ns)
		return GST_PAD_PROBE_DROP;
	gate->kept_ns = at_ns;
	return GST_PAD_PROBE_OK;
}

struct gate *gate_new(GstPad *coded, GstPad *raw)
{
	struct gate *gate = g_atomic_rc_box_new0(struct gate);

	gate->kept_ns = GST_CLOCK_TIME_NONE;
	gate->raw = gst_object_ref(raw);
	gate->raw_probe = gst_pad_add_probe(raw, GST_PAD_PROBE_TYPE_BUFFER, on_raw,
					    g_atomic_rc_box_acquire(gate), g_atomic_rc_box_release);
	if (!coded)
		return gate;
	gate->coded = gst_object_ref(coded);
	gate->coded_probe =
		gst_pad_add_probe(coded, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM,
				  on_coded, g_atomic_rc_box_acquire(gate), g_atomic_rc_box_release);
	return gate;
}

void gate_free(struct gate *gate)
{
	if (!gate)
		return;
	gst_pad_remove_probe(gate->raw, gate->raw_probe);
	gst_object_unref(gate->raw);
	if (gate->coded) {
		gst_pad_remove_probe(gate->coded, gate->coded_probe);
		gst_object_unref(gate->coded);
	}
	g_atomic_rc_box_release(gate);
}

bool gate_is_at(const struct gate *gate, const GstPad *coded, const GstPad *raw)
{
	return gate && gate->coded == coded && gate->raw == raw;
}

bool gate_has_seen_disposable(const struct gate *gate)
{
	return gate->seen_disposable;
}

void gate_allow(struct gate *gate, unsigned shortcuts, double fps, unsigned epoch)
{
	gate->gap_min_ns = 1.5 * GST_SECOND / fps;
	gate->allowed = shortcuts;
	gate->epoch = epoch;
}

void gate_pause(struct gate *gate, bool paused)
{
	gate->paused = paused;
}
