// SPDX-License-Identifier: GPL-2.0-only
/*
 * Plays a GStreamer pipeline, and answers each command on its input with a line.
 *
 *   pipeline DESCRIPTION       its video sink is named "screen"
 *
 *   play, pause, stop          change its state
 *   hide                       stops the video sink alone
 *   rate N                     plays at N times the speed
 *   shown                      the times of the frames that reached the sink since the last call, in ms
 *   queue                      the frames that playbin's queue may hold
 *   record FILE                adds a branch to the tee named "tee", which writes the frames to a file
 */
#include <gst/gst.h>
#include <stdio.h>
#include <string.h>

static GMutex lock;
static GString *shown;

static GstPadProbeReturn on_frame(GstPad *pad G_GNUC_UNUSED, GstPadProbeInfo *info,
				  void *unused G_GNUC_UNUSED)
{
	g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

	g_string_append_printf(shown, "%.0f ", (double)GST_BUFFER_PTS(info->data) / GST_MSECOND);
	return GST_PAD_PROBE_OK;
}

static void watch_screen(GstElement *pipeline)
{
	g_autoptr(GstElement) sink = gst_bin_get_by_name(GST_BIN(pipeline), "screen");
	g_autoptr(GstPad) pad = NULL;

	if (!sink)
		g_object_get(pipeline, "video-sink", &sink, NULL);
	pad = gst_element_get_static_pad(sink, "sink");
	gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, on_frame, NULL, NULL);
}

static void print_shown(void)
{
	g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

	fputs(shown->str, stdout);
	g_string_truncate(shown, 0);
}

static void print_queue(GstElement *pipeline)
{
	g_autoptr(GstElement) queue = gst_bin_get_by_name(GST_BIN(pipeline), "vqueue");
	unsigned frames = 0;

	if (queue)
		g_object_get(queue, "max-size-buffers", &frames, NULL);
	printf("%u", frames);
}

static void record(GstElement *pipeline, const char *path)
{
	g_autofree char *description =
		g_strdup_printf("queue ! matroskamux ! filesink async=false location=%s", path);
	g_autoptr(GstElement) tee = gst_bin_get_by_name(GST_BIN(pipeline), "tee");
	GstElement *branch = gst_parse_bin_from_description(description, TRUE, NULL);

	gst_bin_add(GST_BIN(pipeline), branch);
	gst_element_sync_state_with_parent(branch);
	gst_element_link(tee, branch);
}

static void hide(GstElement *pipeline)
{
	g_autoptr(GstElement) sink = gst_bin_get_by_name(GST_BIN(pipeline), "screen");

	gst_element_set_state(sink, GST_STATE_NULL);
}

static void obey(GstElement *pipeline, const char *command, const char *argument)
{
	if (!strcmp(command, "play"))
		gst_element_set_state(pipeline, GST_STATE_PLAYING);
	else if (!strcmp(command, "pause"))
		gst_element_set_state(pipeline, GST_STATE_PAUSED);
	else if (!strcmp(command, "stop"))
		gst_element_set_state(pipeline, GST_STATE_NULL);
	else if (!strcmp(command, "hide"))
		hide(pipeline);
	else if (!strcmp(command, "rate"))
		gst_element_seek(pipeline, g_ascii_strtod(argument, NULL), GST_FORMAT_TIME,
				 GST_SEEK_FLAG_FLUSH, GST_SEEK_TYPE_SET, 0, GST_SEEK_TYPE_NONE, 0);
	else if (!strcmp(command, "shown"))
		print_shown();
	else if (!strcmp(command, "queue"))
		print_queue(pipeline);
	else if (!strcmp(command, "record"))
		record(pipeline, argument);
}

int main(int argc, char **argv)
{
	GstElement *pipeline;
	char line[512];

	gst_init(&argc, &argv);
	pipeline = argc == 2 ? gst_parse_launch_full(argv[1], NULL, GST_PARSE_FLAG_FATAL_ERRORS, NULL) : NULL;
	if (!pipeline)
		return 2;
	shown = g_string_new("");
	watch_screen(pipeline);
	gst_element_set_state(pipeline, GST_STATE_PLAYING);
	while (fgets(line, sizeof(line), stdin)) {
		char *argument = g_strchomp(line), *command = strsep(&argument, " ");

		obey(pipeline, command, argument ? argument : "");
		putchar('\n');
		fflush(stdout);
	}
	gst_element_set_state(pipeline, GST_STATE_NULL);
	gst_object_unref(pipeline);
	gst_deinit();
	return 0;
}
