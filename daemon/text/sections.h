/* SPDX-License-Identifier: GPL-2.0-only */
/* The INI reader that configuration and plan files share. */
#pragma once

#include "text/problem.h"

/* The callbacks give only the cause of a failure; the reader adds the file and the line. */
struct section {
	const char *kind;
	const char *const *keys; /* NULL ends them */

	/* For a section written [kind NAME]; NULL for one that takes no name. */
	int (*begin)(void *context, const char *name, unsigned line, struct problem *problem);
	int (*set)(void *context, unsigned key, char *value, struct problem *problem);
};

#define SECTIONS_MAX 4

/* Reads a file of these sections, which one with no kind ends. Stops at the first fault. */
int sections_read(const char *path, const struct section *sections, void *context, struct problem *problem);

/* Fails with: KEY is "VALUE": give WANTED. */
int bad_value(struct problem *problem, const char *key, const char *value, const char *wanted);

int set_fraction(double *field, const char *key, const char *value, struct problem *problem);
