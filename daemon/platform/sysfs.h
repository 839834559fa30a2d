/* SPDX-License-Identifier: GPL-2.0-only */
/* The kernel's one-value files. Each function takes a folder and a name within it. */
#pragma once

#include <dirent.h>
#include <limits.h>
#include <sched.h>
#include <stdbool.h>
#include <stddef.h>

#define SYSFS_CPU "devices/system/cpu"
#define SYSFS_CPUFREQ SYSFS_CPU "/cpufreq"
#define SYSFS_VALUE_MAX 4097

struct path {
	char text[PATH_MAX];
};

/* A path that is too long comes out empty, which names no file. */
struct path path_of(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* The first line, trimmed; empty on failure. An empty file is -ENODATA. */
int sysfs_read(const char *folder, const char *name, char *buffer, size_t size);

/* NAN if it cannot be read or is no integer. */
double sysfs_number(const char *folder, const char *name);

/* Whether the value is one of the words in list. */
bool sysfs_is(const char *folder, const char *name, const char *list);

bool sysfs_exists(const char *folder, const char *name);
int sysfs_cpus(const char *folder, const char *name, cpu_set_t *ret);
int sysfs_write(const char *folder, const char *name, const char *value);

/* A folder's entries with numbers in order, policy2 before policy10. A missing folder has none. */
struct listing {
	struct dirent **entries;
	int count, next;
};

struct listing listing_open(const char *folder, const char *name);
const char *listing_next(struct listing *listing, const char *pattern);
void listing_close(struct listing *listing);

#define LISTING __attribute__((cleanup(listing_close))) struct listing
