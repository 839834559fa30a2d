/* SPDX-License-Identifier: GPL-2.0-only */
/* graced.conf, and the drop-ins in graced.conf.d beside it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "grace/limits.h"
#include "text/problem.h"

#define DEFAULT_MAX_UTILIZATION 0.90

enum speed_policy {
	SPEED_NONE,
	SPEED_UNIFORM,
	SPEED_REACTIVE,
	SPEED_PROACTIVE_IDEAL,
	SPEED_PROACTIVE
};
enum governor_mode {
	GOVERNOR_AUTO,
	GOVERNOR_KEEP,
	GOVERNOR_FORCE
};

/* [program NAME]: what `gracectl run` does, whenever a program of that name starts; or the opposite. */
struct rule {
	char program[GRACE_NAME_MAX + 1];
	uint64_t period_ns; /* from period or fps; 0 to detect it */
	double target;
	unsigned queue; /* 0 to detect it */
	bool forbids;   /* reserve = no */
};

struct config {
	/* [scheduler] */
	double max_utilization;
	double user_share;
	enum speed_policy speed_policy;
	bool inheritance;     /* default yes */
	bool learning;        /* default yes; no holds each level to the cycles that it declared */
	bool stored_profiles; /* default yes */
	char admin_group[64]; /* may change the policy, detach and attach; empty for root alone */

	/* [cpufreq] */
	enum governor_mode governor;
	char power_table[4096]; /* a file; empty for none */

	/* [discovery] */
	bool discovery; /* auto */

	struct rule rules[GRACE_RULES_MAX];
	unsigned rule_count;
};

const char *speed_policy_name(enum speed_policy policy);

/* Reads path over the defaults, then PATH.d/NAME.conf in order. With NULL it reads GRACE_CONFIG, which may be
 * absent. */
int config_load(struct config *ret, const char *path, struct problem *problem);
