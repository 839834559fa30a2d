// SPDX-License-Identifier: GPL-2.0-only
/* gracectl: finds the command and runs it. */
#include <errno.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gracectl.h"
#include "text/words.h"

struct command {
	const char *name;
	int (*run)(int argc, char **argv);
	const char *arguments;
	const char *summary;
	const char *details;
};

// clang-format off
static const struct command commands[] = {
	{ "status", command_status, "[--json]", "Show the scheduler, the battery and the tasks",
	  "  --json  Print the daemon's reply as it is\n" },
	{ "top", command_top, "[--delay TIME] [--iterations N]", "Watch the tasks live",
	  "  -d, --delay TIME    Time between updates (1s)\n"
	  "  -n, --iterations N  Stop after N updates (1 in a pipe)\n\n"
	  "Keys: q quits; the arrows, Page Up and Page Down scroll.\n" },
	{ "show", command_show, "[--json] TASK", "Draw one task's demand and speed schedule",
	  "  TASK    An ID, a thread ID or a name from gracectl status\n"
	  "  --json  Print the daemon's reply as it is\n" },
	{ "history", command_history, "[--json]", "List recent programs, with their frames, misses and energy",
	  "  --json  Print the daemon's reply as it is\n" },
	{ "trace", command_trace, "[-o FILE] [--duration TIME]", "Record jobs, deadlines and speeds for Perfetto",
	  "  -o, --output FILE    Where to write; - for standard output (grace-trace.json)\n"
	  "  -d, --duration TIME  Stop after this long (at Ctrl-C)\n" },
	{ "policy", command_policy, "[max-utility | lifetime DURATION | until TIME]",
	  "Show or set what the machine aims for",
	  "  max-utility     The best quality that the CPUs can carry\n"
	  "  lifetime 2h30m  The best quality at which the battery lasts this long\n"
	  "  until 18:30     The same, up to a time of day\n" },
	{ "run", command_run, "[OPTIONS] -- COMMAND...", "Run an unmodified program under a reservation",
	  "  --period TIME      Its period, such as 40ms (detected)\n"
	  "  --fps N            The same, in frames a second: 29.97 or 30000/1001\n"
	  "  --target FRACTION  The share of deadlines to meet (95%)\n"
	  "  --name NAME        What gracectl status calls it (the command's name)\n" },
	{ "adopt", command_adopt, "[--json] PID", "Reserve for a program that is already running",
	  "  PID     Its process ID; its threads and children come too\n"
	  "  --json  Print the daemon's reply as it is\n" },
	{ "release", command_release, "[--json] TASK", "End an unmodified program's reservation, and let it run on",
	  "  TASK    An ID, a thread ID or a name from gracectl status\n"
	  "  --json  Print the daemon's reply as it is\n" },
	{ "plan", command_plan, "[--json] FILE", "Choose levels and a speed for the tasks in a file",
	  "  --json  Print the plan as JSON\n" },
	{ "doctor", command_doctor, "[--json] [--sysfs DIR] [--config FILE]",
	  "Say what this machine can do, and how to mend the rest",
	  "  --json         Print the findings as JSON\n"
	  "  --sysfs DIR    Read DIR in place of /sys\n"
	  "  --config FILE  Check this configuration\n" },
	{ "calibrate", command_calibrate, "[-o FILE] [-s SOURCE] [-t TIME]", "Measure this machine's power table",
	  "  -o FILE    Where to write the table\n"
	  "  -s SOURCE  auto, rapl or battery\n"
	  "  -t TIME    How long to measure each point\n" },
	{ "detach", command_detach, "", "Hand the CPUs back; tasks stay registered", NULL },
	{ "attach", command_attach, "", "Take the CPUs again", NULL },
};
// clang-format on

#define COMMAND_COUNT (sizeof(commands) / sizeof(*commands))

static void print_help(void)
{
	puts("Usage: gracectl [COMMAND] [ARGUMENTS]\n\n"
	     "Watch and steer graced, the scheduler for media programs.\n\n"
	     "Commands:");
	for (size_t i = 0; i < COMMAND_COUNT; i++)
		printf("  %-10s %s\n", commands[i].name, commands[i].summary);
	puts("\nOptions:\n"
	     "  -h, --help  Show this; after a command, its own arguments\n"
	     "  --version   Show the version\n\n"
	     "With no command it shows the status. See gracectl(1).");
}

static void print_command_help(const struct command *command)
{
	printf("Usage: gracectl %s%s%s\n\n%s.\n", command->name, *command->arguments ? " " : "",
	       command->arguments, command->summary);
	if (command->details)
		printf("\n%s", command->details);
}

static bool is_help(const char *argument)
{
	return !strcmp(argument, "--help") || !strcmp(argument, "-h");
}

static bool wants_help(int argc, char **argv)
{
	for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++) {
		if (is_help(argv[i]))
			return true;
		/* What follows the name of run's program is that program's. */
		if (!strcmp(argv[0], "run") && argv[i][0] != '-')
			break;
	}
	return false;
}

static const struct command *find_command(const char *name)
{
	const char *names[COMMAND_COUNT + 1] = {};
	struct problem problem;
	int index;

	for (size_t i = 0; i < COMMAND_COUNT; i++)
		names[i] = commands[i].name;
	index = word_choose(name, names, "command", &problem);
	if (index >= 0)
		return &commands[index];
	complain(0, "%s", problem.text);
	return NULL;
}

static int dispatch(int argc, char **argv)
{
	const struct command *command;
	bool help = is_help(argv[0]) || !strcmp(argv[0], "help");

	if (!strcmp(argv[0], "--version")) {
		puts("gracectl " GRACE_VERSION);
		return EXIT_SUCCESS;
	}
	if (help && argc == 1) {
		print_help();
		return EXIT_SUCCESS;
	}
	command = find_command(argv[help]);
	if (!command)
		return EXIT_USAGE;
	if (help || wants_help(argc, argv)) {
		print_command_help(command);
		return EXIT_SUCCESS;
	}
	return command->run(argc, argv);
}

int main(int argc, char **argv)
{
	char status_name[] = "status";
	int status;

	/* For the width of characters alone: numbers keep their decimal point. */
	setlocale(LC_CTYPE, "");
	if (argc == 1 || !strcmp(argv[1], "--json")) {
		argv[0] = status_name;
		status = dispatch(argc, argv);
	} else {
		status = dispatch(argc - 1, argv + 1);
	}
	if (fflush(stdout) || ferror(stdout))
		return complain(EXIT_FAILURE, "cannot write the output: %s", strerror(errno));
	return status;
}
