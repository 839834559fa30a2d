// SPDX-License-Identifier: GPL-2.0-only
#include "platform/sysfs.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "platform/cpus.h"
#include "text/words.h"

struct path path_of(const char *format, ...)
{
	struct path path;
	va_list arguments;

	va_start(arguments, format);
	if (vsnprintf(path.text, sizeof(path.text), format, arguments) >= (int)sizeof(path.text))
		path.text[0] = '\0';
	va_end(arguments);
	return path;
}

static int open_in(const char *folder, const char *name, int flags)
{
	struct path path = path_of("%s/%s", folder, name);
	int fd = open(path.text, flags | O_CLOEXEC | O_NONBLOCK);

	return fd < 0 ? -errno : fd;
}

int sysfs_read(const char *folder, const char *name, char *buffer, size_t size)
{
	int fd = open_in(folder, name, O_RDONLY), r;
	const char *value;
	ssize_t length;

	buffer[0] = '\0';
	if (fd < 0)
		return fd;
	length = read(fd, buffer, size - 1);
	r = length < 0 ? -errno : 0;
	close(fd);
	if (length < 0)
		return r;
	buffer[length] = '\0';
	buffer[strcspn(buffer, "\r\n")] = '\0';
	value = trim(buffer);
	memmove(buffer, value, strlen(value) + 1);
	return buffer[0] ? 0 : -ENODATA;
}

double sysfs_number(const char *folder, const char *name)
{
	char text[32], *end;
	long long value;

	if (sysfs_read(folder, name, text, sizeof(text)) < 0)
		return NAN;
	errno = 0;
	value = strtoll(text, &end, strncmp(text, "0x", 2) ? 10 : 16);
	return errno || *end ? NAN : (double)value;
}

bool sysfs_is(const char *folder, const char *name, const char *list)
{
	char text[64];

	return sysfs_read(folder, name, text, sizeof(text)) >= 0 && word_among(text, strlen(text), list);
}

bool sysfs_exists(const char *folder, const char *name)
{
	struct path path = path_of("%s/%s", folder, name);

	return !access(path.text, F_OK);
}

int sysfs_cpus(const char *folder, const char *name, cpu_set_t *ret)
{
	char text[SYSFS_VALUE_MAX];
	int r = sysfs_read(folder, name, text, sizeof(text));

	CPU_ZERO(ret);
	return r < 0 ? r : cpus_parse(text, ret);
}

int sysfs_write(const char *folder, const char *name, const char *value)
{
	int fd = open_in(folder, name, O_WRONLY | O_TRUNC), r;

	if (fd < 0)
		return fd;
	r = dprintf(fd, "%s\n", value) < 0 ? -errno : 0;
	close(fd);
	return r;
}

struct listing listing_open(const char *folder, const char *name)
{
	struct path path = path_of("%s/%s", folder, name);
	struct listing listing = { 0 };

	listing.count = scandir(path.text, &listing.entries, NULL, versionsort);
	return listing;
}

const char *listing_next(struct listing *listing, const char *pattern)
{
	while (listing->next < listing->count) {
		const char *name = listing->entries[listing->next++]->d_name;

		if (!fnmatch(pattern, name, FNM_PERIOD))
			return name;
	}
	return NULL;
}

void listing_close(struct listing *listing)
{
	for (int i = 0; i < listing->count; i++)
		free(listing->entries[i]);
	free(listing->entries);
	*listing = (struct listing){ 0 };
}
