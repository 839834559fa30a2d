// SPDX-License-Identifier: GPL-2.0-only
/*
 * gracectl run. The command replaces this process, so its streams, signals and status need no passing on. A
 * detached keeper holds the reservation, and asks for it again whenever graced comes back.
 */
#include <getopt.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "connection.h"
#include "grace/absence.h"
#include "grace/pidfd.h"
#include "gracectl.h"
#include "text/config.h"
#include "text/escape.h"
#include "text/units.h"

#define RETRY_MS 1000
#define EXIT_CANNOT_RUN 126
#define EXIT_NOT_FOUND 127

static int ask(sd_varlink **link, const struct rule *rule, int pidfd, struct problem *problem)
{
	const char *path = getenv("GRACE_SOCKET"), *error_id = NULL, *reason;
	sd_json_variant *reply = NULL;
	int r = sd_varlink_connect_address(link, path && *path ? path : GRACE_DEFAULT_SOCKET);

	if (r < 0)
		return problem_set(problem, r, "%s", absence_reason());
	sd_varlink_set_relative_timeout(*link, ANSWER_TIMEOUT_US);
	sd_varlink_set_allow_fd_passing_output(*link, true);
	r = sd_varlink_push_dup_fd(*link, pidfd);
	if (r >= 0)
		r = sd_varlink_callbo(*link, GRACE_INTERFACE ".Adopt", &reply, &error_id,
				      SD_JSON_BUILD_PAIR_STRING("name", rule->program),
				      SD_JSON_BUILD_PAIR_REAL("target", rule->target),
				      SD_JSON_BUILD_PAIR_INTEGER("thread_fd", r),
				      SD_JSON_BUILD_PAIR_CONDITION(rule->queue > 0, "queue",
								   SD_JSON_BUILD_UNSIGNED(rule->queue)),
				      SD_JSON_BUILD_PAIR_CONDITION(rule->period_ns > 0, "period_ns",
								   SD_JSON_BUILD_UNSIGNED(rule->period_ns)));
	if (r >= 0 && !error_id)
		return 0;
	reason = sd_json_variant_string(sd_json_variant_by_key(reply, "reason"));
	return problem_set(problem, error_id && !strcmp(error_id, GRACE_INTERFACE ".Denied") ? -EPERM : -EIO,
			   "%s", reason ? reason : "graced did not answer: see `systemctl status graced`");
}

/* Keeps none of the command's descriptors, or a pipe's reader would wait for us. */
static void let_go_of_files(int pidfd, int link_fd)
{
	int null = open("/dev/null", O_RDWR), low = pidfd < link_fd ? pidfd : link_fd;
	int high = pidfd < link_fd ? link_fd : pidfd;

	for (int fd = 0; fd <= high; fd++)
		if (fd != low && fd != high && fd != null)
			(void)(fd <= STDERR_FILENO && null >= 0 ? dup2(null, fd) : close(fd));
	close_range(high + 1, ~0U, 0);
}

static bool wait_for(int fd, short events, int timeout_ms)
{
	int r;

	do
		r = poll(&(struct pollfd){ .fd = fd, .events = events }, 1, timeout_ms);
	while (r < 0);
	return r;
}

/* Closing its files is also what tells the command to start. */
static void keep(const struct rule *rule, int pidfd)
{
	sd_varlink *link = NULL;
	struct problem problem;
	bool held = ask(&link, rule, pidfd, &problem) == 0;

	if (!held) {
		complain(0, "%s runs without a reservation for now: %s", rule->program, problem.text);
		link = sd_varlink_close_unref(link);
	}
	prctl(PR_SET_NAME, "grace-keeper");
	setsid();
	if (chdir("/"))
		complain(0, "the keeper stays in this folder: %s", strerror(errno));
	let_go_of_files(pidfd, held ? sd_varlink_get_fd(link) : pidfd);

	/* The reservation may pass to the command's children, so it is graced that says when it is over. */
	for (int r = 0; r != -EPERM; held = !r) {
		if (held)
			wait_for(sd_varlink_get_fd(link), POLLRDHUP, -1);
		if (wait_for(pidfd, POLLIN, RETRY_MS))
			return;
		link = sd_varlink_close_unref(link);
		r = ask(&link, rule, pidfd, &problem);
	}
}

static int start_keeper(const struct rule *rule)
{
	int pidfd = open_pidfd(getpid(), 0), ready[2];
	pid_t child;
	char byte;

	if (pidfd < 0 || pipe2(ready, O_CLOEXEC))
		return pidfd < 0 ? pidfd : -errno;
	/* Forked twice, so that the command finds no child that it did not start. */
	child = fork();
	if (!child) {
		int parent = open_pidfd(getpid(), 0);

		/* Only once it is no descendant, or it would join the reservation and keep that alive. */
		if (!fork()) {
			wait_for(parent, POLLIN, parent < 0 ? 0 : -1);
			keep(rule, pidfd);
		}
		_exit(0);
	}
	if (child < 0)
		return -errno;
	close(ready[1]);
	waitpid(child, NULL, 0);
	while (read(ready[0], &byte, 1) < 0 && errno == EINTR)
		;
	return 0;
}

static int parse_option(int flag, struct rule *rule, char **argv)
{
	switch (flag) {
	case 'p':
		if (parse_period(optarg, &rule->period_ns) < 0)
			return complain(EXIT_USAGE,
					"\"%s\" is not a period: give one from 1ms to 10s, such as 40ms",
					optarg);
		return 0;
	case 'f':
		if (parse_rate(optarg, &rule->period_ns) < 0)
			return complain(
				EXIT_USAGE,
				"\"%s\" is not a frame rate: give a number from 0.1 to 1000, such as 29.97 or 24000/1001",
				optarg);
		return 0;
	case 't':
		if (parse_fraction(optarg, &rule->target) < 0)
			return complain(EXIT_USAGE,
					"\"%s\" is not a target: give a share such as 0.99 or 99%%", optarg);
		return 0;
	case 'q':
		if (parse_queue(optarg, &rule->queue) < 0)
			return complain(EXIT_USAGE,
					"\"%s\" is not a queue: give a whole number of frames from 1 to %d",
					optarg, GRACE_QUEUE_MAX);
		return 0;
	case 'n':
		if (!*optarg || strlen(optarg) > GRACE_NAME_MAX)
			return complain(EXIT_USAGE, "a name must be from 1 to %d bytes long", GRACE_NAME_MAX);
		escape_text(rule->program, sizeof(rule->program), optarg);
		return 0;
	default:
		return bad_option(flag, argv);
	}
}

int command_run(int argc, char **argv)
{
	static const struct option options[] = {
		{ "period", required_argument, NULL, 'p' }, { "fps", required_argument, NULL, 'f' },
		{ "target", required_argument, NULL, 't' }, { "queue", required_argument, NULL, 'q' },
		{ "name", required_argument, NULL, 'n' },   {},
	};
	struct rule rule = { .target = GRACE_DEFAULT_TARGET };
	int flag, r;

	while ((flag = getopt_long(argc, argv, "+:", options, NULL)) >= 0)
		if ((r = parse_option(flag, &rule, argv)))
			return r;
	argv += optind;
	if (!*argv || !*basename(*argv))
		return complain(EXIT_USAGE, "run needs a command, as in: gracectl run -- mpv film.mkv");
	if (!*rule.program)
		escape_text(rule.program, sizeof(rule.program), basename(*argv));

	r = start_keeper(&rule);
	if (r < 0)
		complain(0, "%s runs without a reservation: %s", rule.program, strerror(-r));
	execvp(*argv, argv);
	return complain(errno == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN, "cannot run %s: %s", *argv,
			strerror(errno));
}
