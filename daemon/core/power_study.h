/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Which fit of power to believe, if any. Samples come in rounds. A fit made before a round is tried on it, so
 * trust rests only on energy that the fit had not seen.
 */
#pragma once

#include "core/power_fit.h"

#define POWER_ROUND 16

/* Start with all but the kinds at zero. */
struct power_study {
	unsigned kind_count;
	struct core_kind kinds[POWER_KINDS_MAX];

	unsigned sample_count;
	struct power_sample samples[POWER_SAMPLES_MAX]; /* the oldest first */
	bool trusted;
	struct power_fit fit; /* the last to be trusted */

	unsigned round_count;
	struct power_sample round[POWER_ROUND];
	bool was_idle;
	unsigned failed_rounds; /* of the fit in use, in a row */
};

/* True if trust came or went, or the fit in use changed. */
bool power_study_add(struct power_study *study, const struct power_sample *sample);
