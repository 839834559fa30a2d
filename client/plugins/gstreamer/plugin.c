// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * GStreamer loads a plugin only when one of its features is used. Two features here do nothing but that:
 * a type finder, which every playbin and decodebin calls, and a tracer for pipelines that have neither.
 */
#define GST_USE_UNSTABLE_API
#include <gst/gst.h>

#include "gate.h"
#include "screen.h"

/* The first finder that is certain ends the search, and those that list the file's extension go first. */
#define FINDER_RANK (GST_RANK_PRIMARY + 1000)
#define VIDEO_EXTENSIONS \
	"3g2,3gp,asf,avi,divx,flv,h264,h265,ivf,m2ts,m2v,m3u8,m4v,mkv,mov,mp4,mpd,mpe,mpeg,mpg,mts,mxf,ogg,ogm,ogv,ts,vob,webm,wmv,y4m"

static void follow_item(const GValue *item, void *unused G_GNUC_UNUSED)
{
	screen_follow(g_value_get_object(item));
}

/* Sinks may have joined before we were loaded, so the first news of a pipeline has all of it searched. */
static void search_once(GstBin *pipeline)
{
	GQuark searched = g_quark_from_static_string("grace-searched");
	GstIterator *elements;

	if (!g_object_replace_qdata(G_OBJECT(pipeline), searched, NULL, pipeline, NULL, NULL))
		return;
	elements = gst_bin_iterate_recurse(pipeline);
	while (gst_iterator_foreach(elements, follow_item, NULL) == GST_ITERATOR_RESYNC)
		gst_iterator_resync(elements);
	gst_iterator_free(elements);
}

static gboolean on_element_added(GSignalInvocationHint *hint G_GNUC_UNUSED, guint count G_GNUC_UNUSED,
				 const GValue *arguments, void *unused G_GNUC_UNUSED)
{
	GstBin *bin = g_value_get_object(&arguments[0]);

	if (GST_IS_PIPELINE(bin)) {
		gates_suspend();
		search_once(bin);
		screen_follow(g_value_get_object(&arguments[2]));
	}
	return true;
}

/* Unlike a tracer's hooks, this is safe to add while pipelines run, and costs nothing for each buffer. */
static void watch_pipelines(void)
{
	static gsize watching;

	if (!g_once_init_enter(&watching))
		return;
	g_type_class_ref(GST_TYPE_BIN);
	g_signal_add_emission_hook(g_signal_lookup("deep-element-added", GST_TYPE_BIN), 0, on_element_added,
				   NULL, NULL);
	g_once_init_leave(&watching, 1);
}

static void find_no_type(GstTypeFind *find G_GNUC_UNUSED, void *unused G_GNUC_UNUSED)
{
	watch_pipelines();
}

static void init_tracer(GTypeInstance *tracer G_GNUC_UNUSED, void *class G_GNUC_UNUSED)
{
	watch_pipelines();
}

static gboolean init_plugin(GstPlugin *plugin)
{
	GType tracer = g_type_register_static_simple(GST_TYPE_TRACER, "GraceTracer", sizeof(GstTracerClass),
						     NULL, sizeof(GstTracer), init_tracer, 0);

	return gst_tracer_register(plugin, "grace", tracer) &&
	       gst_type_find_register(plugin, "grace-loader", FINDER_RANK, find_no_type, VIDEO_EXTENSIONS,
				      NULL, NULL, NULL);
}

#define PACKAGE "grace"
GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, grace, "Offers quality levels of video to graced",
		  init_plugin, GRACE_VERSION, "LGPL", "GRACE", "Unknown package origin")
