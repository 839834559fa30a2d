// SPDX-License-Identifier: GPL-2.0-only
#include "platform/cgroups.h"

#include <fcntl.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "platform/sysfs.h"

#define V2_PREFIX "0::"
#define FOLDER_FLAGS (O_PATH | O_DIRECTORY | O_CLOEXEC)

struct group {
	const char *path; /* the root's is empty */
	size_t length;
	struct quota *innermost; /* its own, an ancestor's or NULL */
	struct quota own;
	char text[];
};

static int by_path(const void *a, const void *b)
{
	const struct group *x = a, *y = b;

	return x->length != y->length ? (int)x->length - (int)y->length : memcmp(x->path, y->path, x->length);
}

/* A name may end in a space, so sysfs_read() would not do. */
char *cgroups_path_of(const char *procfs, pid_t tid)
{
	FILE *file = fopen(path_of("%s/%d/cgroup", procfs, tid).text, "re");
	char *line = NULL, *path = NULL;
	size_t size = 0;

	while (file && !path && getline(&line, &size, file) > 0)
		if (!strncmp(line, V2_PREFIX "/", strlen(V2_PREFIX "/")))
			path = strndup(line + strlen(V2_PREFIX), strcspn(line, "\n") - strlen(V2_PREFIX));
	free(line);
	if (file)
		fclose(file);
	return path;
}

/* Such a group is outside our cgroup namespace. */
static bool is_out_of_sight(const char *path)
{
	return !strcmp(path, "/..") || !strncmp(path, "/../", strlen("/../"));
}

/* 0 for no quota. */
static double read_cpus(int folder)
{
	int fd = openat(folder, "cpu.max", O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	long long quota_us, period_us;
	char text[64] = "", *end;
	ssize_t length;

	if (fd < 0)
		return 0;
	length = read(fd, text, sizeof(text) - 1);
	close(fd);
	quota_us = strtoll(text, &end, 10);
	period_us = strtoll(end, NULL, 10);
	return length > 0 && quota_us > 0 && period_us > 0 ? (double)quota_us / period_us : 0;
}

static void set_quota(struct group *group, struct quota *outer, double cpus)
{
	group->innermost = outer;
	if (!cpus || (outer && cpus >= outer->cpus))
		return;
	/* Each costs time in every adaptation. Past the limit, a tighter one stands in for the last. */
	if (outer && outer->depth == QUOTA_DEPTH_MAX - 1)
		outer = outer->parent;
	group->own = (struct quota){ outer, outer ? outer->depth + 1 : 0, cpus,
				     group->length ? group->path : "/" };
	group->innermost = &group->own;
}

static struct group *find_group(const struct cgroups *cgroups, const char *path, size_t length)
{
	struct group **found = tfind(&(struct group){ path, length }, &cgroups->groups, by_path);

	return found ? *found : NULL;
}

/* NULL if out of memory, or if the path is longer than any that the kernel shows. */
static struct group *add_group(struct cgroups *cgroups, const char *path, size_t length)
{
	struct group *group = length < PATH_MAX ? calloc(1, sizeof(*group) + length + 1) : NULL;

	if (!group)
		return NULL;
	group->path = memcpy(group->text, path, length);
	group->length = length;
	if (tsearch(group, &cgroups->groups, by_path))
		return group;
	free(group);
	return NULL;
}

/* Reads from a known group down to the path's end. A folder at a time, or a deep one would cost its square.
 */
static struct quota *descend(struct cgroups *cgroups, const struct group *known, const char *path)
{
	int folder = open(path_of("%s/fs/cgroup%s", cgroups->sysfs, known->path).text, FOLDER_FLAGS);

	while (folder >= 0 && path[known->length]) {
		size_t name_at = known->length + 1;
		struct group *child = add_group(cgroups, path, name_at + strcspn(path + name_at, "/"));
		int parent = folder;

		if (!child)
			break;
		folder = openat(parent, child->path + name_at, FOLDER_FLAGS);
		close(parent);
		set_quota(child, known->innermost, folder < 0 ? 0 : read_cpus(folder));
		known = child;
	}
	if (folder >= 0)
		close(folder);
	return known->innermost;
}

/* In a container, even the root may have a quota. */
static struct group *read_root(struct cgroups *cgroups)
{
	int folder = open(path_of("%s/fs/cgroup", cgroups->sysfs).text, FOLDER_FLAGS);
	struct group *root;

	if (folder < 0)
		return NULL;
	root = add_group(cgroups, "", 0);
	if (root)
		set_quota(root, NULL, read_cpus(folder));
	close(folder);
	return root;
}

static struct quota *quota_at(struct cgroups *cgroups, const char *path)
{
	size_t length = strlen(path);
	struct group *known;

	while (!(known = find_group(cgroups, path, length)) && length)
		while (path[--length] != '/')
			;
	known = known ?: read_root(cgroups);
	if (!known)
		return NULL;
	return path[length] ? descend(cgroups, known, path) : known->innermost;
}

struct quota *cgroups_quota_of(struct cgroups *cgroups, pid_t tid)
{
	char *path = cgroups_path_of(cgroups->procfs, tid);
	struct quota *quota = NULL;

	if (path && !is_out_of_sight(path))
		quota = quota_at(cgroups, path[1] ? path : "");
	free(path);
	return quota;
}

void cgroups_forget(struct cgroups *cgroups)
{
	tdestroy(cgroups->groups, free);
	cgroups->groups = NULL;
}

bool cgroups_same_quotas(const struct quota *a, const struct quota *b)
{
	for (; a && b; a = a->parent, b = b->parent)
		if (a->cpus != b->cpus || strcmp(a->group, b->group) != 0)
			return false;
	return !a && !b;
}
