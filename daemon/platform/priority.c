// SPDX-License-Identifier: GPL-2.0-only
#include "platform/priority.h"

#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "platform/cgroups.h"
#include "platform/sysfs.h"

#define DEFAULT_WEIGHT 100
#define DEPTH_MAX 32 /* a user can nest groups at will, and each costs two files */

/* The file reads "/autogroup-12 nice 0". */
static bool autogroup_is_niced(const char *procfs, pid_t pid)
{
	char text[64];
	const char *nice;

	sysfs_read(path_of("%s/%d", procfs, pid).text, "autogroup", text, sizeof(text));
	nice = strstr(text, " nice ");
	return nice && strtol(nice + strlen(" nice "), NULL, 10) > 0;
}

static bool group_is_light(const char *sysfs, const char *procfs, pid_t pid)
{
	char *path = cgroups_path_of(procfs, pid);
	bool light = false;

	for (size_t length = 0, depth = 0; path && path[length] && !light && depth < DEPTH_MAX; depth++) {
		struct path folder;

		length += 1 + strcspn(path + length + 1, "/");
		folder = path_of("%s/fs/cgroup%.*s", sysfs, (int)length, path);
		light = sysfs_number(folder.text, "cpu.weight") < DEFAULT_WEIGHT ||
			sysfs_number(folder.text, "cpu.idle") > 0;
	}
	free(path);
	return light;
}

bool priority_is_lowered(const char *sysfs, const char *procfs, pid_t pid)
{
	int policy = sched_getscheduler(pid) & ~SCHED_RESET_ON_FORK;

	return policy == SCHED_IDLE || policy == SCHED_BATCH || getpriority(PRIO_PROCESS, pid) > 0 ||
	       autogroup_is_niced(procfs, pid) || group_is_light(sysfs, procfs, pid);
}
