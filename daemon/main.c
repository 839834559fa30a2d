// SPDX-License-Identifier: GPL-2.0-only
/* graced: the command line. */
#include <errno.h>
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sysexits.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "log.h"
#include "manager.h"
#include "paths.h"
#include "platform/counter.h"
#include "platform/governor.h"
#include "platform/power_file.h"

#define NICE (-10) /* as in graced.service, under which we may not set it ourselves */

static const char help[] =
	"Usage: graced [--config FILE]\n\n"
	"Schedules the CPUs, and picks their speeds, for media programs and everything else.\n\n"
	"  -c, --config FILE  Read this instead of " GRACE_CONFIG "\n"
	"      --check        Check the configuration and its power table, and exit\n"
	"      --restore      Undo a crashed graced's changes to cpufreq and exit\n"
	"      --counters     Send the CPUs' cycle counters to the socket on stdin, for graced-counters@.service\n"
	"      --version      Show the version\n"
	"  -h, --help         Show this\n";

/* The unit does not restart on these two: only a person can mend their causes. */
static int fail(int error, const struct problem *problem)
{
	log_error("%s", problem->text);
	if (error == -ENOMEM || error == -EMFILE)
		return EXIT_FAILURE;
	return error == -EINVAL || error == -ERANGE || error == -ENOENT ? EX_CONFIG : EX_UNAVAILABLE;
}

static int serve(const char *config_path)
{
	struct manager *m;
	struct problem problem;
	struct rlimit files;
	int r;

	/* Each reservation takes a connection and a pidfd for each thread. */
	if (!getrlimit(RLIMIT_NOFILE, &files))
		setrlimit(RLIMIT_NOFILE, &(struct rlimit){ files.rlim_max, files.rlim_max });
	/* Budgets are wrong until we have replanned, so we must get on beside a crowd of busy threads. */
	if (!getpriority(PRIO_PROCESS, 0))
		setpriority(PRIO_PROCESS, 0, NICE);
	/* A connection barely touches its large buffer, and huge pages would make all of it resident. */
	prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
	signal(SIGPIPE, SIG_IGN);
	umask(022);

	r = manager_new(&m, config_path, &problem);
	if (r < 0)
		return fail(r, &problem);
	sd_notify(0, "READY=1");
	r = manager_run(m);
	sd_notify(0, "STOPPING=1");
	if (r < 0)
		log_error("the event loop failed with error %d", -r);
	manager_free(m);
	return r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int check(const char *config_path, struct problem *problem)
{
	POWER_FILE table = { 0 };
	static struct config config;
	int r = config_load(&config, config_path, problem);

	if (r < 0 || !*config.power_table)
		return r;
	return power_file_read(&table, config.power_table, problem);
}

static int restore(struct problem *problem)
{
	if (!manager_lock(LOCK_EX | LOCK_NB))
		return problem_set(
			problem, -EBUSY,
			"graced is running and needs its cpufreq settings: stop it, which restores them");
	return governor_restore(SYSFS, GOVERNOR_UNDO_LOG, problem);
}

static int send_counters(void)
{
	int r = counter_send_all(SYSFS, STDIN_FILENO);

	if (r < 0)
		log_error("cannot send the CPUs' counters (%s): this option is for graced-counters@.service",
			  strerror(-r));
	return r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "check", no_argument, NULL, 'k' },
		{ "restore", no_argument, NULL, 'r' },
		{ "version", no_argument, NULL, 'v' },
		{ "help", no_argument, NULL, 'h' },
		{ "counters", no_argument, NULL, 'n' },
		{ 0 },
	};
	const char *config_path = NULL;
	struct problem problem;
	int option, action = 0, r;

	opterr = 0;
	while ((option = getopt_long(argc, argv, "c:h", options, NULL)) != -1 && option != '?')
		if (option == 'c')
			config_path = optarg;
		else
			action = option;
	if (option == '?' || optind < argc) {
		log_error("\"%s\" is not a complete option of graced: see graced --help",
			  argv[optind - (option == '?')]);
		return 2;
	}
	if (action == 'h' || action == 'v')
		return fputs(action == 'h' ? help : "graced " GRACE_VERSION "\n", stdout) < 0;
	if (action == 'n')
		return send_counters();
	if (!action)
		return serve(config_path);
	r = action == 'k' ? check(config_path, &problem) : restore(&problem);
	return r < 0 ? fail(r, &problem) : EXIT_SUCCESS;
}
