// SPDX-License-Identifier: GPL-2.0-only
#include "log.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "text/escape.h"

void log_at(int priority, const char *format, ...)
{
	char line[1024], escaped[2048];
	va_list arguments;

	if (priority == LOG_DEBUG && !getenv("GRACE_DEBUG"))
		return;
	va_start(arguments, format);
	vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
	escape_text(escaped, sizeof(escaped), line);
	if (getenv("JOURNAL_STREAM") && !isatty(STDERR_FILENO))
		fprintf(stderr, "<%d>%s\n", priority, escaped);
	else
		fprintf(stderr, "graced: %s\n", escaped);
}
