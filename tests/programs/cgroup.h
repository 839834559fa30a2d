/* SPDX-License-Identifier: GPL-2.0-only */
/* Writing a cgroup's files. */
#pragma once

#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <unistd.h>

#include "work.h"

__attribute__((format(printf, 3, 4))) static inline void cgroup_set(const char *group, const char *file,
								    const char *format, ...)
{
	int directory = must(open(group, O_DIRECTORY | O_CLOEXEC), group);
	int fd = must(openat(directory, file, O_WRONLY | O_CLOEXEC), file);
	va_list values;

	va_start(values, format);
	must(vdprintf(fd, format, values), file);
	va_end(values);
	close(fd);
	close(directory);
}
