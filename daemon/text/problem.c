// SPDX-License-Identifier: GPL-2.0-only
#include "text/problem.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "text/escape.h"

#define PATH_SHOWN_MAX 200

int problem_set(struct problem *problem, int error, const char *format, ...)
{
	char raw[sizeof(problem->text)];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(raw, sizeof(raw), format, arguments);
	va_end(arguments);
	escape_text(problem->text, sizeof(problem->text), raw);
	return error;
}

int problem_locate(struct problem *problem, int error, const char *path, unsigned line)
{
	/* A long path must not push the cause off the end. */
	size_t length = strlen(path), cut = length > PATH_SHOWN_MAX ? length - PATH_SHOWN_MAX : 0;
	const char *dots = cut ? "..." : "";

	if (line)
		return problem_set(problem, error, "%s%s:%u: %s", dots, path + cut, line, problem->text);
	return problem_set(problem, error, "%s%s: %s", dots, path + cut, problem->text);
}
