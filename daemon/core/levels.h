/* SPDX-License-Identifier: GPL-2.0-only */
/* A reservation's quality levels and their demands: learned for those that ran, inferred for the rest. */
#pragma once

#include "core/demand.h"

enum source {
	SOURCE_UNKNOWN,
	SOURCE_ESTIMATED,
	SOURCE_DECLARED,
	SOURCE_STORED,
	SOURCE_LEARNED
};

struct level {
	char name[GRACE_NAME_MAX + 1];
	double utility; /* as declared */
	uint64_t period_ns, declared_cycles;
	enum source source;
	struct demand demand;
	bool retried;
};

/* Fewer jobs than this give a first guess, not a measure of how the content has changed. */
#define SETTLED_JOBS 16

const char *source_name(enum source source);

double level_khz(const struct level *level);

/* The declared utility or, for 0, Eq. 7.2's. */
double level_utility(const struct level *levels, unsigned index);

/* Takes every level's declared cycles as its demand. */
void levels_declare(struct level *levels, unsigned count);

/* Infers the levels that have not run from this one, which has a demand. */
void levels_estimate(struct level *levels, unsigned count, unsigned known);

/*
 * Takes in what the running level's jobs show. If it was `settled` before, a change is the content's and
 * moves every level. Returns whether the budget or the width moved enough for a new global adaptation
 * (§5.3.2).
 */
bool levels_learn(struct level *levels, unsigned count, unsigned running, const struct demand *seen,
		  bool settled);

/* The index of the one with this level's name and declared cycles, or -1. */
int levels_find(const struct level *levels, unsigned count, const struct level *level);

int levels_best(const struct level *levels, unsigned count);

/* Declares the levels, but keeps what was learned of those that are among the old ones. */
void levels_inherit(struct level *levels, unsigned count, const struct level *old, unsigned old_count);
