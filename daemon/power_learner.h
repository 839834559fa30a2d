/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Sets RAPL's energy beside what the CPUs did meanwhile, to learn their power. It has no timer. A curve that
 * it trusts goes in LEARNED_POWER_TABLE, where the next reading of the machine finds it.
 */
#pragma once

#include "hardware.h"
#include "platform/rapl.h"
#include "storage/power_record.h"

struct power_learner {
	const struct scheduler *scheduler;
	const struct hardware *hardware;
	struct power_record record;
	struct rapl rapl;

	/* At the last reading. */
	bool has_reading;
	uint64_t read_ns, suspended_ns;
	double energy_j;
	struct scheduler_cpu_usage *usage; /* by CPU */
};

void power_learner_init(struct power_learner *l, const struct scheduler *scheduler,
			const struct hardware *hardware);
void power_learner_done(struct power_learner *l);

/* Call it at least every minute, and as often as is convenient. */
void power_learner_poll(struct power_learner *l);
