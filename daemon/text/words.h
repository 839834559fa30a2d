/* SPDX-License-Identifier: GPL-2.0-only */
/* Words as people type them: capitals do not matter, and a hyphen is an underscore. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "text/problem.h"

#define BLANKS " \t"

/* Cuts blanks from both ends, in place. */
char *trim(char *text);

/* Cuts the next word, or "quoted words", off *cursor, in place. NULL at the end. */
char *next_word(char **cursor);

/* Whether the first length bytes of word are in a list that blanks separate. */
bool word_among(const char *word, size_t length, const char *list);

/* The index of word in names, which NULL ends, or -ENOENT. */
int word_index(const char *word, const char *const *names);

/* As word_index, but fails with -EINVAL and the nearest name, or all of them if none is near. */
int word_choose(const char *word, const char *const *names, const char *kind, struct problem *problem);
