// SPDX-License-Identifier: GPL-2.0-only
/* gracectl calibrate: measures this machine's power table. */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "gracectl.h"
#include "platform/sysfs.h"
#include "sweep.h"
#include "text/escape.h"
#include "text/units.h"
#include "text/words.h"

#define LOCK_PATH "/run/gracectl-calibrate.lock"
#define UNDO_LOG_PATH "/run/gracectl-calibrate.journal"
#define WINDOW_MIN_NS (100 * NS_PER_MS)
#define WINDOW_MAX_NS (600 * NS_PER_S)

static int parse_options(int argc, char **argv, struct wattmeter *meter, struct path *output)
{
	static const char *const sources[] = { "auto", "rapl", "battery", NULL };
	static const struct option options[] = {
		{ "output", required_argument, NULL, 'o' },
		{ "source", required_argument, NULL, 's' },
		{ "time", required_argument, NULL, 't' },
		{ 0 },
	};
	struct problem problem;
	uint64_t window_ns;
	int flag, source;

	while ((flag = getopt_long(argc, argv, ":o:s:t:", options, NULL)) >= 0) {
		switch (flag) {
		case 'o':
			*output = path_of("%s", optarg);
			break;
		case 's':
			source = word_choose(optarg, sources, "source", &problem);
			if (source < 0)
				return complain(EXIT_USAGE, "%s", problem.text);
			meter->source = source;
			break;
		case 't':
			if (parse_duration(optarg, &window_ns) < 0 || window_ns < WINDOW_MIN_NS ||
			    window_ns > WINDOW_MAX_NS)
				return complain(
					EXIT_USAGE,
					"--time is \"%s\": give a time from 100ms to 10min, such as 5s",
					optarg);
			meter->window_s = (double)window_ns / NS_PER_S;
			break;
		default:
			return bad_option(flag, argv);
		}
	}
	if (optind < argc)
		return complain(EXIT_USAGE, "calibrate takes only options: name the table with -o FILE");
	return EXIT_SUCCESS;
}

/* Before minutes of measuring, not after. */
static int check_output(const struct path *output, struct problem *problem)
{
	struct path copy = *output;
	const char *folder = dirname(copy.text);
	struct stat status;

	if (!output->text[0] || (!stat(output->text, &status) && !S_ISREG(status.st_mode)))
		return problem_set(problem, -EINVAL, "\"%s\" is not a regular file: name another with -o",
				   output->text);
	if (access(folder, W_OK | X_OK) < 0)
		return problem_set(problem, -errno, "cannot write in %s (%s): name another file with -o",
				   folder, strerror(errno));
	return 0;
}

/* Held until we exit. */
static int take_lock(struct problem *problem)
{
	int fd = open(LOCK_PATH, O_RDWR | O_CREAT | O_CLOEXEC, 0600);

	if (fd < 0)
		return problem_set(
			problem, -errno,
			"calibrating sets CPU speeds, and cannot open %s (%s): run sudo gracectl calibrate",
			LOCK_PATH, strerror(errno));
	if (!flock(fd, LOCK_EX | LOCK_NB))
		return 0;
	close(fd);
	return problem_set(problem, -EBUSY, "another gracectl calibrate is running: wait for it");
}

/* Stopping too, since Ctrl-Z would leave a CPU held at one speed. */
static void catch_stops(sigset_t *stops)
{
	static const int signals[] = { SIGHUP, SIGINT, SIGQUIT, SIGPIPE, SIGTERM, SIGTSTP, 0 };

	sigemptyset(stops);
	for (const int *number = signals; *number; number++)
		sigaddset(stops, *number);
	sigprocmask(SIG_BLOCK, stops, NULL);
}

/* A run that was killed left its undo log. The kernel applies limits a moment after they are written. */
static int recover(struct undo_log *undo_log, struct problem *problem)
{
	int r;

	if (!undo_log->count)
		return 0;
	fputs("Restoring the speed limits that an earlier run left.\n", stderr);
	r = undo_revert(undo_log, 0, problem);
	usleep(200000);
	return r;
}

static int calibrate(struct wattmeter *meter, const struct path *output, struct problem *problem)
{
	POWER_FILE table = { 0 };
	__attribute__((cleanup(machine_free))) struct machine machine = { 0 };
	UNDO_LOG undo_log = { 0 };
	struct problem unrestored;
	int r;

	catch_stops(&meter->stops);
	r = take_lock(problem) ?: undo_log_open(&undo_log, meter->sysfs, UNDO_LOG_PATH, problem);
	if (!r)
		r = recover(&undo_log, problem) ?: check_output(output, problem);
	if (!r)
		r = wattmeter_open(meter, problem) ?: machine_read(&machine, meter->sysfs, "", problem);
	if (r < 0)
		return r;

	r = sweep_machine(&machine, meter, &undo_log, &table, problem);
	if (undo_revert(&undo_log, 0, &unrestored) < 0)
		return problem_set(problem, -EIO, "%s", unrestored.text);
	if (r < 0)
		return r;
	return power_file_write(&table, output->text,
				meter->source == METER_RAPL
					? "Measured by gracectl calibrate, from RAPL"
					: "Measured by gracectl calibrate, from the battery",
				problem);
}

int command_calibrate(int argc, char **argv)
{
	struct wattmeter meter = { .sysfs = "/sys" };
	char config[] = GRACE_CONFIG, absolute[PATH_MAX], shown[PATH_MAX];
	struct path output = path_of("%s/power.txt", dirname(config));
	struct problem problem;
	int r = parse_options(argc, argv, &meter, &output);

	if (r != EXIT_SUCCESS)
		return r;
	r = calibrate(&meter, &output, &problem);
	if (r == -EINTR)
		return complain(128 + meter.stopped_by,
				"interrupted: the speed limits are restored, and no table was written");
	if (r < 0)
		return complain(EXIT_FAILURE, "%s", problem.text);

	escape_text(shown, sizeof(shown), realpath(output.text, absolute) ?: output.text);
	printf("Wrote the table. To use it, add this to %s and run systemctl reload graced:\n\n"
	       "[cpufreq]\npower_table = %s\n",
	       GRACE_CONFIG, shown);
	return EXIT_SUCCESS;
}
