// SPDX-License-Identifier: GPL-2.0-only
#include "discovery/process.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "platform/sysfs.h"

/* Reads the numbers after "KEY:" in a /proc file. Newlines in names are escaped, so none forges a key. */
static int read_field(const char *path, const char *key, long *values, unsigned count)
{
	FILE *file = fopen(path, "re");
	size_t length = strlen(key), size = 0;
	int error = -ENOENT;
	char *line = NULL;

	while (file && error && getline(&line, &size, file) > 0) {
		char *at = line + length + 1;

		if (strncmp(line, key, length) != 0 || line[length] != ':')
			continue;
		for (unsigned i = 0; i < count; i++)
			values[i] = strtol(at, &at, 10);
		error = 0;
	}
	free(line);
	if (file)
		fclose(file);
	return error;
}

bool process_is_alive(int pidfd)
{
	return poll(&(struct pollfd){ .fd = pidfd, .events = POLLIN }, 1, 0) == 0;
}

int process_identify(struct process *ret, int pidfd)
{
	long tid, pid, uids[3], threads;
	struct path status;

	if (pidfd < 0 || read_field(path_of("/proc/self/fdinfo/%d", pidfd).text, "Pid", &tid, 1))
		return -EBADF;
	status = path_of("/proc/%ld/status", tid);
	/* If it is still alive afterwards, the number was not reused in between. */
	if (tid <= 0 || read_field(status.text, "Tgid", &pid, 1) || read_field(status.text, "Uid", uids, 3) ||
	    read_field(status.text, "Threads", &threads, 1) || !process_is_alive(pidfd))
		return -ESRCH;
	*ret = (struct process){
		pidfd, tid, pid, uids[1], uids[0] != uids[1] || uids[2] != uids[1], threads
	};
	return 0;
}

void process_list_children(pid_t pid, pid_t tid, void (*found)(pid_t child, void *userdata), void *userdata)
{
	FILE *file = fopen(path_of("/proc/%d/task/%d/children", pid, tid).text, "re");
	char *word = NULL;
	size_t size = 0;

	if (!file)
		return;
	while (getdelim(&word, &size, ' ', file) > 0)
		found((pid_t)strtol(word, NULL, 10), userdata);
	free(word);
	fclose(file);
}

void process_list(const char *folder, void (*found)(pid_t id, void *userdata), void *userdata)
{
	LISTING listing = listing_open("/proc", folder);
	const char *name;

	while ((name = listing_next(&listing, "[0-9]*")))
		found((pid_t)strtol(name, NULL, 10), userdata);
}
