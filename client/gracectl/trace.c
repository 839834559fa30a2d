// SPDX-License-Identifier: GPL-2.0-only
/* gracectl trace */
#include <errno.h>
#include <getopt.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "connection.h"
#include "gracectl.h"
#include "reply.h"
#include "text/units.h"
#include "timeline.h"

struct recording {
	struct timeline timeline;
	unsigned long long lost;
	int write_error;
	bool cut_short;
};

static int on_reply(sd_varlink *link, sd_json_variant *reply, const char *error_id,
		    sd_varlink_reply_flags_t flags, void *userdata)
{
	struct recording *recording = userdata;

	if (error_id) {
		report_error(error_id, reply);
		recording->cut_short = true;
	}
	recording->lost += integer_of(reply, "lost");
	for (size_t i = 0; i < count_of(reply, "events") && recording->write_error >= 0; i++)
		recording->write_error = timeline_add(&recording->timeline, item_of(reply, "events", i));
	if (recording->write_error < 0 || !(flags & SD_VARLINK_REPLY_CONTINUES))
		return sd_event_exit(sd_varlink_get_event(link), 0);
	return 0;
}

static int record(sd_varlink *link, struct recording *recording, uint64_t duration_ns)
{
	__attribute__((cleanup(sd_event_unrefp))) sd_event *loop = NULL;
	int r = sd_event_new(&loop);

	/* With no handler, a source ends the loop. */
	for (const int *number = (const int[]){ SIGINT, SIGTERM, SIGHUP, 0 }; *number && r >= 0; number++)
		r = sd_event_add_signal(loop, NULL, *number | SD_EVENT_SIGNAL_PROCMASK, NULL, NULL);
	if (r >= 0 && duration_ns)
		r = sd_event_add_time_relative(loop, NULL, CLOCK_MONOTONIC, duration_ns / NS_PER_US, 1, NULL,
					       NULL);
	sd_varlink_set_userdata(link, recording);
	if (r >= 0)
		r = sd_varlink_set_relative_timeout(link, UINT64_MAX);
	if (r >= 0)
		r = sd_varlink_bind_reply(link, on_reply);
	if (r >= 0)
		r = sd_varlink_attach_event(link, loop, SD_EVENT_PRIORITY_IDLE);
	if (r >= 0)
		r = sd_varlink_observe(link, GRACE_INTERFACE ".Trace", NULL);
	if (r >= 0)
		r = sd_event_loop(loop);
	return r < 0 ? complain(r, "cannot record: %s", strerror(-r)) : 0;
}

static int trace_to(const char *path, uint64_t duration_ns)
{
	struct recording recording = {};
	struct timeline *timeline = &recording.timeline;
	AUTO_LINK *link = NULL;
	FILE *out;
	int r;

	/*
	 * First, so that an old trace is not lost for nothing. A trace has no timeout, so Status shows that
	 * graced answers. It has a link of its own: sd-varlink reads no stream on one that holds a reply.
	 */
	if (call_daemon_once("Status", NULL, NULL) < 0 || connect_daemon(&link) < 0)
		return EXIT_FAILURE;
	out = strcmp(path, "-") ? fopen(path, "we") : stdout;
	if (!out)
		return complain(EXIT_FAILURE, "cannot write %s: %s; name another file with -o", path,
				strerror(errno));
	if (!duration_ns && isatty(STDERR_FILENO))
		fputs("Recording; Ctrl-C stops.\n", stderr);

	recording.write_error = timeline_begin(timeline, out);
	r = record(link, &recording, duration_ns);
	if (recording.write_error >= 0)
		recording.write_error = timeline_end(timeline);
	if (out != stdout && fclose(out) && recording.write_error >= 0)
		recording.write_error = -errno;
	if (recording.write_error < 0)
		return complain(EXIT_FAILURE, "cannot write %s: %s", path, strerror(-recording.write_error));

	if (recording.lost)
		complain(0, "%llu events were lost to slow writing: trace to a faster disk", recording.lost);
	if (out != stdout)
		complain(
			0,
			"%s holds %llu jobs, %llu of them late, and %llu speed changes: open it in ui.perfetto.dev",
			path, timeline->jobs, timeline->missed, timeline->speed_changes);
	return r < 0 || recording.cut_short ? EXIT_FAILURE : EXIT_SUCCESS;
}

int command_trace(int argc, char **argv)
{
	static const struct option options[] = { { "output", required_argument, NULL, 'o' },
						 { "duration", required_argument, NULL, 'd' },
						 {} };
	const char *path = "grace-trace.json";
	uint64_t duration_ns = 0;
	int flag;

	while ((flag = getopt_long(argc, argv, ":o:d:", options, NULL)) >= 0) {
		if (flag == 'o')
			path = optarg;
		else if (flag != 'd')
			return bad_option(flag, argv);
		else if (parse_duration(optarg, &duration_ns) < 0 || !duration_ns)
			return complain(EXIT_USAGE, "\"%s\" is not a duration: write it like 10s or 2min",
					optarg);
	}
	if (optind < argc)
		return complain(EXIT_USAGE, "trace takes only options: to name its file, use -o %s",
				argv[optind]);
	return trace_to(path, duration_ns);
}
