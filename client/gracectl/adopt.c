// SPDX-License-Identifier: GPL-2.0-only
/* gracectl adopt and release */
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "connection.h"
#include "grace/pidfd.h"
#include "gracectl.h"
#include "platform/names.h"
#include "reply.h"
#include "task.h"
#include "text/escape.h"

/* Returns a pidfd, or a negative value once it has complained. */
static int open_process(const char *text, pid_t *ret_pid)
{
	char *end;
	long pid = strtol(text, &end, 10);
	int fd;

	if (*end || pid < 1 || pid > INT_MAX)
		return complain(-EINVAL,
				"\"%s\" is not a process ID: give a number, such as `pidof mpv` prints",
				text);
	*ret_pid = pid;
	fd = open_pidfd(pid, 0);
	if (fd < 0)
		return complain(-ESRCH, "no process has the ID %ld: see `ps -e`, and give no thread's ID",
				pid);
	return fd;
}

static int call_adopt(sd_varlink *link, const char *name, int pidfd, sd_json_variant **ret_reply)
{
	AUTO_JSON *parameters = NULL;
	int index;

	sd_varlink_set_allow_fd_passing_output(link, true);
	index = sd_varlink_push_fd(link, pidfd);
	if (index < 0 || sd_json_buildo(&parameters, SD_JSON_BUILD_PAIR_STRING("name", name),
					SD_JSON_BUILD_PAIR_INTEGER("thread_fd", index),
					SD_JSON_BUILD_PAIR_BOOLEAN("keep", true)) < 0)
		return complain(-ENOMEM, "out of memory");
	return call_daemon(link, "Adopt", parameters, ret_reply);
}

int command_adopt(int argc, char **argv)
{
	AUTO_JSON *reply = NULL;
	AUTO_LINK *link = NULL;
	char name[GRACE_NAME_MAX + 1];
	struct names names;
	pid_t pid = 0;
	bool json;
	int operand = parse_json_option(argc, argv, &json), pidfd;

	if (operand < 0)
		return EXIT_USAGE;
	if (operand != argc - 1)
		return complain(EXIT_USAGE, "adopt takes one process ID, as in: gracectl adopt $(pidof mpv)");
	pidfd = open_process(argv[operand], &pid);
	if (pidfd < 0)
		return pidfd == -EINVAL ? EXIT_USAGE : EXIT_FAILURE;
	names_read(&names, pid);
	escape_text(name, sizeof(name), *names_main(&names) ? names_main(&names) : argv[operand]);
	if (connect_daemon(&link) < 0 || call_adopt(link, name, pidfd, &reply) < 0)
		return EXIT_FAILURE;
	if (json)
		return print_json(reply);
	printf("%s is task %lld\n", name, integer_of(reply, "id"));
	return EXIT_SUCCESS;
}

int command_release(int argc, char **argv)
{
	AUTO_JSON *reply = NULL;
	bool json;
	int status = call_for_task(argc, argv, "Release", &json, &reply);

	return status == EXIT_SUCCESS && json ? print_json(reply) : status;
}
