// SPDX-License-Identifier: GPL-2.0-only
#include "core/lifetime.h"

#include <math.h>

#include "grace/limits.h"

#define POLLS 120
#define CHANGES_TO_KNOW 3
#define GAUGE_STEP 0.01   /* of a full battery: the coarsest that is common */
#define JUMP 0.04         /* of a full battery, between two readings */
#define GAUGE_NOISE 0.007 /* of a full battery, however often it is read */
#define JUMP_READINGS 3   /* in a row, before a jump is believed */

/* How far the base draw may wander over the whole span, relative to the mean draw. */
#define BASE_WANDER 0.25

#define GAIN_DOUBT 0.3
#define ASSUMED_GAIN_DOUBT 2

/* As shares of the span */
#define FRESH_PLAN 0.125
#define LAST_STRETCH 0.04

static double square(double x)
{
	return x * x;
}

struct lifetime lifetime_start(double now_s, double span_s)
{
	return (struct lifetime){ .span_s = span_s, .end_s = now_s + span_s };
}

void lifetime_move_end(struct lifetime *l, double end_s)
{
	l->span_s = fmin(fmax(l->span_s + end_s - l->end_s, GRACE_LIFETIME_MIN_S), GRACE_LIFETIME_MAX_S);
	l->end_s = end_s;
}

void lifetime_restart(struct lifetime *l)
{
	*l = (struct lifetime){ .span_s = l->span_s, .end_s = l->end_s };
}

double lifetime_poll_s(const struct lifetime *l)
{
	return fmin(fmax(l->span_s / POLLS, 1), 30);
}

static double mean_draw_w(const struct lifetime *l)
{
	return l->last.full_j / l->span_s;
}

static void first_reading(struct lifetime *l, const struct gauge_reading *reading)
{
	l->last = *reading;
	l->gauge_j = l->estimate[ENERGY_J] = reading->energy_j;
	l->estimate[BASE_W] = isfinite(reading->power_w) ? reading->power_w : 0;
	l->estimate[GAIN] = 1;
	l->covariance[ENERGY_J][ENERGY_J] = square(GAUGE_STEP * reading->full_j);
	l->covariance[BASE_W][BASE_W] = square(10 * mean_draw_w(l));
	l->covariance[GAIN][GAIN] = square(reading->assumed ? ASSUMED_GAIN_DOUBT : GAIN_DOUBT);
}

static void predict(struct lifetime *l, double seconds, double cpu_j)
{
	double(*p)[ESTIMATES] = l->covariance;

	l->estimate[ENERGY_J] -= l->estimate[BASE_W] * seconds + l->estimate[GAIN] * cpu_j;
	for (int i = 0; i < ESTIMATES; i++)
		p[ENERGY_J][i] -= p[BASE_W][i] * seconds + p[GAIN][i] * cpu_j;
	for (int i = 0; i < ESTIMATES; i++)
		p[i][ENERGY_J] -= p[i][BASE_W] * seconds + p[i][GAIN] * cpu_j;
	p[BASE_W][BASE_W] += square(BASE_WANDER * mean_draw_w(l)) * seconds / l->span_s;
}

static void correct(struct lifetime *l, double energy_j, double noise_j)
{
	double(*p)[ESTIMATES] = l->covariance, row[ESTIMATES];
	double surprise = energy_j - l->estimate[ENERGY_J], spread = p[ENERGY_J][ENERGY_J] + square(noise_j);

	for (int i = 0; i < ESTIMATES; i++)
		row[i] = p[ENERGY_J][i];
	for (int i = 0; i < ESTIMATES; i++) {
		l->estimate[i] += row[i] / spread * surprise;
		for (int j = 0; j < ESTIMATES; j++)
			p[i][j] -= row[i] * row[j] / spread;
	}
	l->estimate[GAIN] = fmin(fmax(l->estimate[GAIN], 0.2), 10);
}

/* However little is known of the drain, it cannot explain a rise. */
static bool is_jump(const struct lifetime *l, const struct gauge_reading *reading)
{
	double jump_j = JUMP * reading->full_j;

	return reading->energy_j > l->gauge_j + jump_j ||
	       fabs(reading->energy_j - l->estimate[ENERGY_J]) >
		       jump_j + 3 * sqrt(l->covariance[ENERGY_J][ENERGY_J]);
}

void lifetime_observe(struct lifetime *l, const struct gauge_reading *reading)
{
	double seconds = reading->time_s - l->last.time_s, before_j = l->last.energy_j;

	if (!(reading->energy_j >= 0 && reading->energy_j <= reading->full_j * 1.05))
		return;
	if (!l->readings++) {
		first_reading(l, reading);
		return;
	}
	predict(l, seconds, reading->cpu_j - l->last.cpu_j);
	l->last = *reading;

	/* A coarse gauge says most at the moment that it moves. */
	if (reading->energy_j == l->gauge_j) {
		l->doubts = 0;
		if (l->estimate[ENERGY_J] < l->gauge_j - 2 * GAUGE_STEP * reading->full_j)
			correct(l, l->gauge_j - 2 * GAUGE_STEP * reading->full_j,
				GAUGE_STEP * reading->full_j);
		return;
	}
	if (is_jump(l, reading)) {
		l->doubts = fabs(reading->energy_j - before_j) < JUMP * reading->full_j ? l->doubts + 1 : 1;
		if (l->doubts < JUMP_READINGS)
			return;
		/* It keeps saying so: the gauge recalibrated, which tells nothing of the drain. */
		l->estimate[ENERGY_J] = reading->energy_j;
	}
	l->doubts = 0;
	l->gauge_j = reading->energy_j;
	l->changes++;
	correct(l, reading->energy_j, GAUGE_NOISE * reading->full_j);
}

bool lifetime_known(const struct lifetime *l)
{
	return l->changes >= CHANGES_TO_KNOW;
}

/* What lasts to the end with a reserve: one share of the whole span, and another of what is left of it. */
static double allowance_w(const struct lifetime *l, double of_span, double of_left)
{
	double left_s = fmax(l->end_s - l->last.time_s, 0) * (1 + of_left) + of_span * l->span_s;

	return (l->estimate[ENERGY_J] / left_s - l->estimate[BASE_W]) / l->estimate[GAIN];
}

/* Thrift early on is spent later, on a better level. */
double lifetime_goal_w(const struct lifetime *l)
{
	return allowance_w(l, 0.03, 0.04);
}

/* Best effort would spend all that it is given, and a slow CPU cannot win an excess back. */
double lifetime_best_effort_goal_w(const struct lifetime *l)
{
	return allowance_w(l, 0.045, 0.04);
}

/* The standard error of the drain at cpu_w, in modelled CPU power. */
static double doubt_w(const struct lifetime *l, double cpu_w)
{
	const double(*p)[ESTIMATES] = l->covariance;
	double variance = p[BASE_W][BASE_W] + 2 * cpu_w * p[BASE_W][GAIN] + square(cpu_w) * p[GAIN][GAIN];

	return sqrt(fmax(variance, 0)) / l->estimate[GAIN];
}

/* Every change of level is seen. So a fresh plan gives way only to an excess that is more than noise, and a
 * surplus is spent only if it is large and there is time left to enjoy it. */
bool lifetime_review(const struct lifetime *l, double cpu_w, double planned_s)
{
	double most_w = allowance_w(l, 0.015, -0.02), now_s = l->last.time_s;

	if (now_s < planned_s + FRESH_PLAN * l->span_s)
		return cpu_w > most_w + doubt_w(l, cpu_w);
	return cpu_w > most_w ||
	       (cpu_w < allowance_w(l, 0.055, 0.08) && now_s < l->end_s - LAST_STRETCH * l->span_s);
}

double lifetime_expected_s(const struct lifetime *l, double cpu_w)
{
	return fmax(l->estimate[ENERGY_J], 0) / fmax(l->estimate[BASE_W] + l->estimate[GAIN] * cpu_w, 1e-3);
}
