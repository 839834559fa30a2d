// SPDX-License-Identifier: LGPL-2.1-or-later
/* The pipeline is surveyed on the sink's streaming thread, which its application stops before it frees
 * anything. */
#include "screen.h"

#include <math.h>

#include "agent.h"
#include "gate.h"
#include "grace/clock.h"
#include "survey.h"

#define SURVEY_EVERY_NS NS_PER_S /* properties change with no event */
#define HALF_RATE_MIN_FPS 20
#define PLAUSIBLE_FPS_MAX 250
#define QUEUE_FRAMES 8
#define QUEUE_BYTES (128 << 20)
#define RATE_FRAMES 16 /* over which a rate is measured */

/* Counted: the sink's probe holds it, and so does the handler on the bus. */
struct screen {
	GMutex lock; /* between the streaming thread and whichever posts a message */
	struct offer offer;
	struct gate *gate;
	GstBus *bus;
	gulong bus_handler;
	const void *pipeline, *sink; /* only to know their messages by */
	bool ended;

	/* The streaming thread has these. */
	uint64_t survey_ns;
	unsigned epoch;
	bool has_video, connected;
	double speed;
	GstClockTime first_ns;
	unsigned frames;
	double measured_fps;
	GWeakRef deepened; /* the queue that we made longer */
	unsigned shallow_frames;
};

static void clear_screen(void *userdata)
{
	struct screen *screen = userdata;

	g_weak_ref_clear(&screen->deepened);
	g_mutex_clear(&screen->lock);
}

static void release(void *screen)
{
	g_atomic_rc_box_release_full(screen, clear_screen);
}

static void release_closure(void *screen, GClosure *closure G_GNUC_UNUSED)
{
	release(screen);
}

static void withdraw(struct screen *screen)
{
	g_clear_pointer(&screen->gate, gate_free);
	screen->offer.period_ns = 0;
	agent_offer(screen, &screen->offer);
}

static void set_paused(struct screen *screen, bool paused)
{
	screen->offer.paused = paused;
	/* A step while paused must show the very next frame. */
	if (screen->gate)
		gate_pause(screen->gate, paused);
	agent_offer(screen, &screen->offer);
}

/* A seek takes the pipeline through PAUSED too, but leaves its target as it was. */
static void on_state(GstBus *bus G_GNUC_UNUSED, GstMessage *message, void *userdata)
{
	struct screen *screen = userdata;
	g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&screen->lock);
	GstState state;

	if (GST_MESSAGE_SRC(message) != screen->pipeline && GST_MESSAGE_SRC(message) != screen->sink)
		return;
	gst_message_parse_state_changed(message, NULL, &state, NULL);
	if (state <= GST_STATE_READY)
		withdraw(screen);
	else if (GST_MESSAGE_SRC(message) == screen->pipeline)
		set_paused(screen,
			   screen->ended || GST_STATE_TARGET(GST_MESSAGE_SRC(message)) != GST_STATE_PLAYING);
}

static void stop_listening(struct screen *screen)
{
	if (!screen->bus)
		return;
	g_signal_handler_disconnect(screen->bus, screen->bus_handler);
	gst_bus_disable_sync_message_emission(screen->bus);
	gst_clear_object(&screen->bus);
	screen->pipeline = NULL;
}

static void listen_to(struct screen *screen, GstElement *pipeline)
{
	if (screen->pipeline == pipeline)
		return;
	stop_listening(screen);
	screen->bus = gst_element_get_bus(pipeline);
	if (!screen->bus)
		return;
	screen->pipeline = pipeline;
	gst_bus_enable_sync_message_emission(screen->bus);
	screen->bus_handler =
		g_signal_connect_data(screen->bus, "sync-message::state-changed", G_CALLBACK(on_state),
				      g_atomic_rc_box_acquire(screen), release_closure, 0);
}

static GstElement *pipeline_of(GstPad *pad)
{
	GstObject *top = gst_object_ref(pad);

	for (GstObject *parent; (parent = gst_object_get_parent(top)); top = parent)
		gst_object_unref(top);
	if (!GST_IS_PIPELINE(top))
		gst_clear_object(&top);
	return (GstElement *)top;
}

static double stated_fps(GstPad *pad)
{
	g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
	int frames, seconds;

	if (!caps ||
	    !gst_structure_get_fraction(gst_caps_get_structure(caps, 0), "framerate", &frames, &seconds))
		return 0;
	return (double)frames / seconds <= PLAUSIBLE_FPS_MAX ? (double)frames / seconds : 0;
}

/* For a stream that states no rate. Frames that were queued at a lower level have gaps, and do not count. */
static void measure_rate(struct screen *screen, GstClockTime at_ns)
{
	unsigned queued = screen->offer.queue;

	if (screen->measured_fps || !GST_CLOCK_TIME_IS_VALID(at_ns))
		return;
	if (screen->frames <= queued)
		screen->first_ns = at_ns;
	if (screen->frames >= queued + RATE_FRAMES && at_ns > screen->first_ns) {
		screen->measured_fps =
			(double)(screen->frames - queued) * GST_SECOND / (at_ns - screen->first_ns);
		screen->survey_ns = 0;
	}
	screen->frames++;
}

/* Lengthens this queue, and gives any other that we lengthened its size back. Returns the frames gained. */
static int decode_ahead(struct screen *screen, GstElement *queue, size_t frame_bytes)
{
	g_autoptr(GstElement) deepened = g_weak_ref_get(&screen->deepened);
	unsigned frames = MIN(QUEUE_FRAMES, QUEUE_BYTES / MAX(frame_bytes, 1)), had;

	if (deepened && deepened != queue) {
		g_object_set(deepened, "max-size-buffers", screen->shallow_frames, NULL);
		g_weak_ref_set(&screen->deepened, NULL);
	}
	if (!queue)
		return 0;
	g_object_get(queue, "max-size-buffers", &had, NULL);
	if (deepened != queue)
		screen->shallow_frames = had;
	frames = MAX(frames, screen->shallow_frames);
	if (!had || frames == had)
		return 0;
	g_object_set(queue, "max-size-buffers", frames, NULL);
	g_weak_ref_set(&screen->deepened, queue);
	return (int)frames - (int)had;
}

static void make_offer(struct screen *screen, GstElement *sink, const struct route *route, double fps)
{
	struct offer *offer = &screen->offer;

	if (!gate_is_at(screen->gate, route->coded, route->raw)) {
		gate_free(screen->gate);
		screen->gate = gate_new(route->coded, route->raw);
		offer->film++;
	}
	offer->period_ns = offer_period_ns(fps * screen->speed);
	offer->queue = offer_queue(route->queued_frames);
	offer->shortcuts = gate_has_seen_disposable(screen->gate) ? SKIP_FRAMES : 0;
	if (fps >= HALF_RATE_MIN_FPS && (route->converts || !is_fake_sink(sink)))
		offer->shortcuts |= HALF_RATE;
	gate_allow(screen->gate, offer->shortcuts, fps, screen->epoch);
}

/* The lock is taken last, since elements take their own and some post messages under those. */
static void survey(struct screen *screen, GstPad *pad, size_t frame_bytes)
{
	g_autoptr(GstElement) sink = gst_pad_get_parent_element(pad);
	g_autoptr(GstElement) pipeline = pipeline_of(pad);
	double fps = stated_fps(pad) ?: screen->measured_fps;
	struct route route = { 0 };

	screen->epoch = gates_epoch();
	screen->connected = agent_is_connected();
	screen->survey_ns = now_ns() + SURVEY_EVERY_NS;
	if (sink && pipeline && fps > 0 && pipeline_only_plays(pipeline))
		route_find(&route, pad, fps);
	route.queued_frames += decode_ahead(screen, screen->connected ? route.own_queue : NULL, frame_bytes);

	g_mutex_lock(&screen->lock);
	if (route.raw) {
		listen_to(screen, pipeline);
		make_offer(screen, sink, &route, fps);
		set_paused(screen, GST_STATE_TARGET(pipeline) != GST_STATE_PLAYING);
	} else {
		withdraw(screen);
	}
	g_mutex_unlock(&screen->lock);
	route_clear(&route);
}

/* Whether a gate has shut, graced has come or gone, or a level has become possible. */
static bool has_news(struct screen *screen)
{
	g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&screen->lock);

	if (screen->epoch != gates_epoch() || screen->connected != agent_is_connected())
		return true;
	return screen->gate && gate_has_seen_disposable(screen->gate) &&
	       !(screen->offer.shortcuts & SKIP_FRAMES);
}

static void on_event(struct screen *screen, GstEvent *event)
{
	g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&screen->lock);
	const GstSegment *segment;

	switch (GST_EVENT_TYPE(event)) {
	case GST_EVENT_STREAM_START:
		screen->offer.film++;
		screen->measured_fps = 0;
		break;
	case GST_EVENT_CAPS:
		screen->measured_fps = 0;
		break;
	case GST_EVENT_SEGMENT:
		gst_event_parse_segment(event, &segment);
		screen->speed = fabs(segment->rate);
		screen->ended = false;
		break;
	case GST_EVENT_EOS:
		screen->ended = true;
		set_paused(screen, true);
		break;
	default:
		return;
	}
	screen->frames = 0;
	screen->survey_ns = 0;
}

static GstPadProbeReturn on_data(GstPad *pad, GstPadProbeInfo *info, void *userdata)
{
	struct screen *screen = userdata;

	if (!(info->type & GST_PAD_PROBE_TYPE_BUFFER)) {
		on_event(screen, info->data);
		return GST_PAD_PROBE_OK;
	}
	if (!screen->survey_ns)
		screen->has_video = pad_has_video(pad);
	if (!screen->has_video) {
		screen->survey_ns = UINT64_MAX;
		return GST_PAD_PROBE_OK;
	}
	measure_rate(screen, GST_BUFFER_PTS(info->data));
	if (now_ns() >= screen->survey_ns || has_news(screen))
		survey(screen, pad, gst_buffer_get_size(info->data));
	return GST_PAD_PROBE_OK;
}

static void on_sink_freed(void *userdata)
{
	struct screen *screen = userdata;

	g_mutex_lock(&screen->lock);
	stop_listening(screen);
	withdraw(screen);
	g_mutex_unlock(&screen->lock);
	release(screen);
}

void screen_follow(GstElement *element)
{
	GQuark followed = g_quark_from_static_string("grace-followed");
	g_autoptr(GstPad) pad = NULL;
	struct screen *screen;

	if (!may_show_video(element) || !(pad = gst_element_get_static_pad(element, "sink")) ||
	    !g_object_replace_qdata(G_OBJECT(pad), followed, NULL, element, NULL, NULL))
		return;
	screen = g_atomic_rc_box_new0(struct screen);
	g_mutex_init(&screen->lock);
	g_weak_ref_init(&screen->deepened, NULL);
	screen->speed = 1;
	screen->sink = element;
	gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, on_data,
			  screen, on_sink_freed);
}
