/* SPDX-License-Identifier: GPL-2.0-only */
/* Text files as people save them: with a byte-order mark, in UTF-16, with any line ending. */
#pragma once

#include "text/problem.h"

struct text_file {
	char *text; /* all of it, as UTF-8 */
	char *rest;
	unsigned line; /* of what text_file_next last gave */
};

int text_file_open(struct text_file *ret, const char *path, struct problem *problem);
void text_file_close(struct text_file *file);

/* The next line that says anything, trimmed and without its # or ; comment. NULL at the end. */
char *text_file_next(struct text_file *file);

/* Replaces a file in one step, so that a crash leaves the old text or the new. */
int text_file_write(const char *path, const char *text, struct problem *problem);
