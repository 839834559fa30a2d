/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Fits each kind of core's power against speed to readings of the whole package. The assumed curve is cut
 * into parts: a constant, a slope, and its bend within each band of speeds. A fit gives each part a factor
 * that is not negative, so every curve rises and is convex, and equal factors give the assumed shape.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define POWER_KINDS_MAX 4
#define POWER_SAMPLES_MAX 256
#define POWER_BANDS 5

/* These, and the assumed curve, are part of the stored format. */
enum {
	PART_CONSTANT,
	PART_SLOPE,
	PART_BENDS,
	PART_SIBLING = PART_BENDS + POWER_BANDS, /* what a core's second thread adds */
	KIND_PARTS
};

enum {
	TERM_IDLE,
	TERM_AWAKE, /* what the package draws while any core is busy */
	TERM_KINDS, /* then the parts of each kind */
	POWER_TERMS_MAX = TERM_KINDS + POWER_KINDS_MAX * KIND_PARTS
};

struct core_kind {
	uint32_t max_khz;
	double assumed_mw; /* at that speed */
};

/* Means over a few seconds. */
struct power_sample {
	double measured_mw;
	double term_mw[POWER_TERMS_MAX]; /* at a factor of 1 */
};

struct power_fit {
	double factors[POWER_TERMS_MAX];
};

/* A core's power as a share of that at its top speed, given its speed as a share of the top. */
double power_assumed(double speed);

unsigned power_term_count(unsigned kind_count);

/* Of an idle machine, until work is added. */
struct power_sample power_sample_of(double measured_mw);

/* A CPU spent the share `busy` of the time at this speed, and the share `shared` of that beside its sibling.
 */
void power_sample_add_speed(struct power_sample *sample, const struct core_kind *kinds, unsigned kind,
			    uint32_t khz, double busy, double shared);

/* A core spent this share of the time with any of its CPUs busy. */
void power_sample_add_core(struct power_sample *sample, double busy);

double power_sample_awake(const struct power_sample *sample);

/* False if the samples allow none, as when they hold no work. */
bool power_fit_solve(struct power_fit *ret, const struct power_sample *samples, unsigned count,
		     unsigned kind_count);

double power_fit_predict_mw(const struct power_fit *fit, const struct power_sample *sample);

/* What one busy CPU adds to an idle machine, waking the package included. */
double power_fit_busy_mw(const struct power_fit *fit, const struct core_kind *kinds, unsigned kind,
			 uint32_t khz);

/* The value that this share of them do not exceed. Sorts them. */
double power_quantile(double *values, unsigned count, double share);
