/* SPDX-License-Identifier: GPL-2.0-only */
/* A failure in words: one line that names the cause and the mend. */
#pragma once

struct problem {
	char text[512];
};

/* Fills in the line, with control characters escaped, and returns error, a negative errno value. */
int problem_set(struct problem *problem, int error, const char *format, ...)
	__attribute__((format(printf, 3, 4)));

/* Puts "PATH:LINE: " before the line, or "PATH: " if line is 0, and returns error. */
int problem_locate(struct problem *problem, int error, const char *path, unsigned line);
