// SPDX-License-Identifier: GPL-2.0-only
#include "tids.h"

#include <dirent.h>
#include <stdbool.h>
#include <stdlib.h>

static bool contains(const struct tids *tids, pid_t tid)
{
	for (unsigned i = 0; tids && i < tids->count; i++)
		if (tids->ids[i] == tid)
			return true;
	return false;
}

struct tids tids_since(const struct tids *before)
{
	DIR *folder = opendir("/proc/self/task");
	struct tids found = {};

	if (!folder)
		return found;
	for (struct dirent *entry; found.count < TIDS_MAX && (entry = readdir(folder));) {
		pid_t tid = strtol(entry->d_name, NULL, 10);

		if (tid > 0 && !contains(before, tid))
			found.ids[found.count++] = tid;
	}
	closedir(folder);
	return found;
}
