// SPDX-License-Identifier: GPL-2.0-only
/* gracectl top */
#include <errno.h>
#include <getopt.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <termios.h>
#include <unistd.h>

#include "connection.h"
#include "grace/clock.h"
#include "gracectl.h"
#include "reply.h"
#include "text/units.h"
#include "view.h"

struct top {
	uint64_t delay_ns;
	double iterations; /* 0 for no end */
	sd_json_variant *status;
	uint64_t status_ns;
	double power_w; /* negative until there are two readings */
	long first_task, page_tasks;
	bool on_screen, has_keys;
	struct termios saved_mode;
	int signal_fd;
};

static void enter_screen(struct top *top)
{
	top->has_keys = tcgetattr(STDIN_FILENO, &top->saved_mode) == 0;
	if (top->has_keys) {
		struct termios mode = top->saved_mode;

		mode.c_lflag &= ~(ICANON | ECHO);
		tcsetattr(STDIN_FILENO, TCSANOW, &mode);
	}
	fputs("\033[?1049h\033[?25l", stdout); /* the alternate screen, with no cursor */
	top->on_screen = true;
}

static void leave_screen(struct top *top)
{
	if (!top->on_screen)
		return;
	fputs("\033[?25h\033[?1049l", stdout);
	fflush(stdout);
	if (top->has_keys)
		tcsetattr(STDIN_FILENO, TCSANOW, &top->saved_mode);
	top->on_screen = false;
}

static void top_done(struct top *top)
{
	leave_screen(top);
	sd_json_variant_unref(top->status);
	if (top->signal_fd >= 0)
		close(top->signal_fd);
}

/* A new connection each time, so that top outlives a restart of the daemon. */
static int refresh(struct top *top)
{
	sd_json_variant *status;
	double used_j;
	int r = call_daemon_once("Status", NULL, &status);

	if (r < 0)
		return r;
	used_j = number_of(status, "cpu_energy_j") - number_of(top->status, "cpu_energy_j");
	top->power_w = top->status ? used_j * NS_PER_S / (now_ns() - top->status_ns) : -1;
	sd_json_variant_unref(top->status);
	top->status = status;
	top->status_ns = now_ns();
	return 0;
}

static void view_header(const struct top *top, const struct terminal *terminal, unsigned meter_lines)
{
	view_machine(terminal, top->status);
	if (top->power_w < 0)
		put_field(terminal, "CPU power", STYLE_DIM, "after the next update");
	else
		put_field(terminal, "CPU power", STYLE_PLAIN, "%s above idle, modelled",
			  power_in_words(top->power_w).text);
	view_cpus(terminal, top->status, meter_lines);
}

/* Takes back what was written past lines_max. Returns the lines that stay. */
static long keep_lines(FILE *out, const char *text, long lines_max)
{
	long lines = 0, size = 0;

	while (text[size] && lines < lines_max)
		lines += text[size++] == '\n';
	fseek(out, size, SEEK_SET);
	return lines;
}

/* Drawn in memory and written over the last frame, which does not flicker as clearing does. */
static int draw_screen(struct top *top)
{
	struct terminal terminal = standard_terminal();
	long tasks = count_of(top->status, "tasks"), rows, shown;
	char *frame = NULL, *rest, footer[96];
	size_t size;

	terminal.out = open_memstream(&frame, &size);
	if (!terminal.out)
		return complain(-ENOMEM, "out of memory");
	view_header(top, &terminal, terminal.rows / 4);
	fflush(terminal.out);
	/* In a small window the header gives way to the tasks. */
	rows = (long)terminal.rows - 3;
	top->page_tasks =
		rows - keep_lines(terminal.out, frame, rows - (tasks < rows / 2 ? tasks : rows / 2));
	if (top->page_tasks < 1)
		top->page_tasks = 1;
	shown = tasks < top->page_tasks ? tasks : top->page_tasks;
	if (top->first_task > tasks - shown)
		top->first_task = tasks - shown;
	if (top->first_task < 0)
		top->first_task = 0;
	view_tasks(&terminal, top->status, top->first_task, shown);
	fclose(terminal.out);

	frame[size] = '\0';
	rest = frame;
	for (unsigned row = 1; row < terminal.rows; row++)
		printf("\033[%uH\033[K%s", row, rest ? strsep(&rest, "\n") : "");
	free(frame);
	snprintf(footer, sizeof(footer),
		 shown < tasks ? "q quits; arrows scroll tasks %ld-%ld of %ld" : "q quits",
		 top->first_task + 1, top->first_task + shown, tasks);
	printf("\033[%uH\033[K", terminal.rows);
	terminal.out = stdout;
	put_text(&terminal, STYLE_DIM, footer, terminal.columns - 1);
	return fflush(stdout) ? -errno : 0;
}

/* These two return false to quit. */
static bool take_keys(struct top *top)
{
	char keys[64] = "";

	if (read(STDIN_FILENO, keys, sizeof(keys) - 1) <= 0 || strpbrk(keys, "qQ") || !strcmp(keys, "\033"))
		return false;
	for (const char *key = keys; *key; key++) {
		top->first_task +=
			(*key == 'j' || !strncmp(key, "[B", 2)) - (*key == 'k' || !strncmp(key, "[A", 2));
		top->first_task += top->page_tasks * (!strncmp(key, "[6~", 3) - !strncmp(key, "[5~", 3));
	}
	return true;
}

static bool take_signal(struct top *top)
{
	struct signalfd_siginfo info;

	if (read(top->signal_fd, &info, sizeof(info)) != sizeof(info))
		return false;
	if (info.ssi_signo == SIGTSTP) {
		leave_screen(top);
		raise(SIGSTOP);
		enter_screen(top);
	}
	return info.ssi_signo == SIGTSTP || info.ssi_signo == SIGWINCH;
}

/* Shows one reading until the next is due. Returns 1 then, or 0 to quit. */
static int show_until_due(struct top *top)
{
	for (;;) {
		struct pollfd fds[] = { { top->signal_fd, POLLIN },
					{ top->has_keys ? STDIN_FILENO : -1, POLLIN } };
		int r = draw_screen(top);
		int64_t left_ns = top->status_ns + top->delay_ns - now_ns();

		if (r < 0)
			return r;
		if (left_ns <= 0 ||
		    !ppoll(fds, 2, &(struct timespec){ left_ns / NS_PER_S, left_ns % NS_PER_S }, NULL))
			return 1;
		if ((fds[0].revents && !take_signal(top)) || (fds[1].revents && !take_keys(top)))
			return 0;
	}
}

static int run_on_screen(struct top *top)
{
	sigset_t signals;
	int r;

	sigemptyset(&signals);
	for (const int *number = (const int[]){ SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGWINCH, 0 };
	     *number;)
		sigaddset(&signals, *number++);
	top->signal_fd = signalfd(-1, &signals, SFD_CLOEXEC);
	if (top->signal_fd < 0)
		return complain(-errno, "cannot watch for signals: %s", strerror(errno));
	sigprocmask(SIG_BLOCK, &signals, NULL);

	/* A complaint is held back until the alternate screen, which would take it along, has gone. */
	setvbuf(stderr, NULL, _IOFBF, BUFSIZ);
	setvbuf(stdout, NULL, _IOFBF, BUFSIZ);
	enter_screen(top);
	for (uint64_t shown = 1;; shown++) {
		r = show_until_due(top);
		if (r <= 0 || shown == top->iterations)
			return r;
		r = refresh(top);
		if (r < 0)
			return r;
	}
}

static int run_in_pipe(struct top *top)
{
	struct terminal terminal = standard_terminal();
	uint64_t shown = 0;

	do {
		int r;

		nanosleep(&(struct timespec){ top->delay_ns / NS_PER_S, top->delay_ns % NS_PER_S }, NULL);
		r = refresh(top);
		if (r < 0)
			return r;
		if (shown)
			putchar('\n');
		view_header(top, &terminal, GRACE_CPUS_MAX);
		view_tasks(&terminal, top->status, 0, SIZE_MAX);
	} while (!fflush(stdout) && ++shown < top->iterations);
	return 0;
}

int command_top(int argc, char **argv)
{
	static const struct option options[] = { { "delay", required_argument, NULL, 'd' },
						 { "iterations", required_argument, NULL, 'n' },
						 {} };
	__attribute__((cleanup(top_done))) struct top top = { .delay_ns = NS_PER_S, .signal_fd = -1 };
	const char *type = getenv("TERM");
	int flag, r;

	while ((flag = getopt_long(argc, argv, ":d:n:", options, NULL)) >= 0) {
		if (flag != 'd' && flag != 'n')
			return bad_option(flag, argv);
		if (flag == 'd' &&
		    (parse_duration(optarg, &top.delay_ns) < 0 || top.delay_ns < 100 * NS_PER_MS))
			return complain(EXIT_USAGE, "\"%s\" is not a delay: give 100ms or more, such as 2s",
					optarg);
		if (flag == 'n' && (parse_number(optarg, &top.iterations) < 0 || top.iterations < 1 ||
				    optarg[strspn(optarg, "0123456789")]))
			return complain(EXIT_USAGE, "\"%s\" is not a count: give a whole number from 1",
					optarg);
	}
	if (optind < argc)
		return complain(EXIT_USAGE, "top takes no task: try gracectl show %s", argv[optind]);
	if (refresh(&top) < 0)
		return EXIT_FAILURE;
	if (isatty(STDOUT_FILENO) && type && strcmp(type, "dumb") != 0)
		r = run_on_screen(&top);
	else
		r = run_in_pipe(&top);
	return r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
