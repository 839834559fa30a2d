/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Whether an unmodified program has a period, and so keeps its reservation.
 *
 *   probing  -> reserved   a period shows in its wakes
 *   probing  -> released   none has shown in time
 *   reserved -> probing    several checks in a row have not confirmed the period
 *   released -> probing    after a rest, which doubles with each release in a row
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "grace/limits.h"

#define ADOPTION_PROVISIONAL_PERIOD_NS (40 * NS_PER_MS) /* of the budget, until a period is found */
#define ADOPTION_PROBE_CHECK_NS (100 * NS_PER_MS)

enum adoption_state {
	ADOPTION_PROBING,
	ADOPTION_RESERVED,
	ADOPTION_RELEASED,
};

struct adoption {
	enum adoption_state state;
	uint64_t period_ns;
	uint64_t since_ns;      /* when it entered the state */
	uint64_t first_wake;    /* the wake count when probing began; earlier wakes are not evidence */
	uint64_t checked_wakes; /* the wake count at the last check */
	unsigned doubts;        /* checks in a row that did not confirm the period */
	unsigned refinements;   /* of the period, since it was found */
	unsigned rests;         /* releases since it last had a period */
};

struct adoption_evidence {
	uint64_t now_ns;
	uint64_t wake_count; /* since it was adopted */
	bool awake;
	uint64_t period_ns; /* in the wakes since first_wake; 0 if none, or if it was not looked for */
};

enum adoption_action {
	ADOPTION_KEEP,
	ADOPTION_REFINE,  /* the period has moved a little, and what was learned of its jobs still holds */
	ADOPTION_RESTART, /* the state or the period is new, and what was learned is void */
};

struct adoption_step {
	enum adoption_action action;
	uint64_t next_check_ns; /* from now */
};

/* The first check is due after ADOPTION_PROBE_CHECK_NS. */
struct adoption adoption_start(uint64_t now_ns);

/* Whether this check needs a search of the wakes for a period, which is costly. */
bool adoption_needs_period(const struct adoption *adoption, uint64_t wake_count);

struct adoption_step adoption_check(struct adoption *adoption, const struct adoption_evidence *evidence);

/* Takes the place of a check while wakes are not being recorded. */
struct adoption_step adoption_postpone(struct adoption *adoption, uint64_t wake_count);
