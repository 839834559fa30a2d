/* SPDX-License-Identifier: GPL-2.0-only */
/* What the libFuzzer targets share. */
#pragma once

#include <assert.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "text/escape.h"
#include "text/problem.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The path of a file in memory that holds the input. */
static inline const char *as_file(const uint8_t *data, size_t size)
{
	static char path[32];
	static int fd = -1;

	if (fd < 0) {
		fd = memfd_create("input", MFD_CLOEXEC);
		snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	}
	if (fd < 0 || ftruncate(fd, 0) < 0 || pwrite(fd, data, size, 0) != (ssize_t)size)
		__builtin_trap();
	return path;
}

/* A refusal names the file, and is safe to print. */
static inline int check_refusal(const struct problem *problem, const char *path)
{
	char escaped[sizeof(problem->text)];

	assert(!strncmp(problem->text, path, strlen(path)));
	escape_text(escaped, sizeof(escaped), problem->text);
	assert(!strcmp(escaped, problem->text));
	return 0;
}
