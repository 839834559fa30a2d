/* SPDX-License-Identifier: GPL-2.0-only */
/* The command line that the player and the encoder share. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define EXIT_USAGE 2
#define EXIT_REFUSED 3
#define LEVELS_MAX 3
#define DECODER_THREADS_MAX 16
#define PLAYER_QUEUE 8

enum program {
	PLAYER,
	ENCODER
};

struct options {
	const char *input, *output;
	const char *name;
	const char *level;
	uint64_t cycles[LEVELS_MAX];
	unsigned cycles_count;
	uint64_t period_ns; /* from --fps; 0 to follow the file */
	uint64_t frames;    /* 0 for all */
	unsigned queue;     /* the frames by which the work may run ahead */
	unsigned threads;   /* of the decoder; 0 for one */
	bool loop, no_display, no_grace, greedy, exit_if_refused, paused, list_levels;
};

/* Exits on --help, --version and a wrong option. */
struct options parse_options(enum program program, int argc, char **argv);

/* Says one line on standard error, with control characters escaped, and returns error. */
int say(int error, const char *format, ...) __attribute__((format(printf, 2, 3)));
