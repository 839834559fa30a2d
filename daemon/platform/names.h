/* SPDX-License-Identifier: GPL-2.0-only */
/* The names that a process goes by: the one that top shows, its command's, and its script's. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#define COMM_MAX 15 /* the kernel cuts a longer name short */
#define INTERPRETERS_MAX 16

struct names {
	char comm[COMM_MAX + 2];
	char arguments[4096]; /* each ends in a zero byte */
	size_t size;
};

/* Programs whose first operand names what really runs. NULL ends them. */
extern const char *const interpreters[INTERPRETERS_MAX];

/* A process that has gone has none. */
void names_read(struct names *ret, pid_t pid);

bool names_include(const struct names *names, const char *program);

/* The one that top shows, made whole if the kernel cut it short. It may be empty, and is not escaped. */
const char *names_main(const struct names *names);
