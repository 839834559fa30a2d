/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Follows the battery's real drain, and says what the CPUs may draw for it to last. The drain is a base,
 * which the screen and radios set, plus the CPUs' modelled power times a gain, which corrects the model. A
 * Kalman filter tracks both through a coarse or jumpy gauge.
 */
#pragma once

#include <stdbool.h>

struct gauge_reading {
	double time_s;
	double energy_j, full_j;
	double power_w; /* NAN if the battery does not tell */
	double cpu_j;   /* modelled, from any origin */
	bool assumed;   /* the model is a generic curve, and may be out by several times */
};

enum {
	ENERGY_J,
	BASE_W,
	GAIN,
	ESTIMATES
};

struct lifetime {
	double span_s, end_s;
	unsigned readings, changes;
	unsigned doubts; /* readings in a row that agree on a change too large to believe */
	struct gauge_reading last;
	double gauge_j; /* the last reading believed */
	double estimate[ESTIMATES], covariance[ESTIMATES][ESTIMATES];
};

struct lifetime lifetime_start(double now_s, double span_s);

/* Keeps what is known of the drain. */
void lifetime_move_end(struct lifetime *lifetime, double end_s);

/* Forgets the drain, after a time on mains or in suspend. */
void lifetime_restart(struct lifetime *lifetime);

double lifetime_poll_s(const struct lifetime *lifetime);
void lifetime_observe(struct lifetime *lifetime, const struct gauge_reading *reading);
bool lifetime_known(const struct lifetime *lifetime);

/* The modelled CPU power to plan for. Negative if the base draw alone is too much. */
double lifetime_goal_w(const struct lifetime *lifetime);

/* The same, a little more cautious, for capping best effort. */
double lifetime_best_effort_goal_w(const struct lifetime *l);

/* Whether to plan anew, for CPUs that draw cpu_w under a plan made at planned_s. This is the hysteresis. */
bool lifetime_review(const struct lifetime *lifetime, double cpu_w, double planned_s);

double lifetime_expected_s(const struct lifetime *lifetime, double cpu_w);
