// SPDX-License-Identifier: GPL-2.0-only
#include "core/power_fit.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "core/least_squares.h"

static_assert(POWER_TERMS_MAX <= UNKNOWNS_MAX, "each term is an unknown");

#define PACKAGE_MW 1000.0 /* the unit of the idle and awake terms */
#define SIBLING_ADDS 0.25 /* to a core's power, until the samples say otherwise */

/* The prior: how far factors are expected to lie from each other, as a share of their mean. */
#define PART_SPREAD 0.6
#define KIND_SPREAD 1.0
#define AWAKE_SPREAD 0.5 /* from 0 */
#define IDLE_SPREAD 100.0

/* A program draws alike for many samples, so their errors are worth only one in so many. */
#define SAMPLES_ALIKE 16

/* A reading this many times the noise above the fit, or below it, counts half. */
#define DOUBTFUL_ABOVE 2
#define DOUBTFUL_BELOW 7
#define NOISE_MIN 0.005
#define FIRST_NOISE 0.1
#define PASSES 12

/*
 * Power goes as speed times voltage squared, with the voltage rising from 60% of its top value; a twentieth
 * does not scale at all.
 */
double power_assumed(double speed)
{
	double volts = 0.6 + 0.4 * speed * speed;

	return 0.05 + 0.95 * speed * volts * volts;
}

/* How far the assumed curve has risen above its tangent at the start of a band. */
static double bend_from(unsigned band, double speed)
{
	double start = (double)band / POWER_BANDS, step = 1e-6;
	double slope = (power_assumed(start + step) - power_assumed(start)) / step;

	if (band == POWER_BANDS || speed <= start)
		return 0;
	return power_assumed(speed) - power_assumed(start) - slope * (speed - start);
}

unsigned power_term_count(unsigned kind_count)
{
	return TERM_KINDS + kind_count * KIND_PARTS;
}

struct power_sample power_sample_of(double measured_mw)
{
	return (struct power_sample){ measured_mw, { [TERM_IDLE] = PACKAGE_MW } };
}

void power_sample_add_speed(struct power_sample *sample, const struct core_kind *kinds, unsigned kind,
			    uint32_t khz, double busy, double shared)
{
	double *part_mw = &sample->term_mw[power_term_count(kind)], speed = (double)khz / kinds[kind].max_khz;
	/* Two busy siblings answer for half of their core each. */
	double core_mw = kinds[kind].assumed_mw * busy * (1 - shared / 2);

	part_mw[PART_CONSTANT] += core_mw * power_assumed(0);
	part_mw[PART_SLOPE] += core_mw * (power_assumed(speed) - power_assumed(0) - bend_from(0, speed));
	for (unsigned band = 0; band < POWER_BANDS; band++)
		part_mw[PART_BENDS + band] +=
			core_mw * fmax(bend_from(band, speed) - bend_from(band + 1, speed), 0);
	part_mw[PART_SIBLING] +=
		kinds[kind].assumed_mw * busy * shared / 2 * SIBLING_ADDS * power_assumed(speed);
}

/* Nothing counts how long all cores sleep at once, so they are taken to work independently. */
void power_sample_add_core(struct power_sample *sample, double busy)
{
	sample->term_mw[TERM_AWAKE] += (PACKAGE_MW - sample->term_mw[TERM_AWAKE]) * fmin(busy, 1);
}

double power_sample_awake(const struct power_sample *sample)
{
	return sample->term_mw[TERM_AWAKE] / PACKAGE_MW;
}

double power_fit_predict_mw(const struct power_fit *fit, const struct power_sample *sample)
{
	double mw = 0;

	for (unsigned term = 0; term < POWER_TERMS_MAX; term++)
		mw += fit->factors[term] * sample->term_mw[term];
	return mw;
}

double power_fit_busy_mw(const struct power_fit *fit, const struct core_kind *kinds, unsigned kind,
			 uint32_t khz)
{
	struct power_sample alone = { 0 };

	power_sample_add_speed(&alone, kinds, kind, khz, 1, 0);
	power_sample_add_core(&alone, 1);
	return power_fit_predict_mw(fit, &alone);
}

static int ascending(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double power_quantile(double *values, unsigned count, double share)
{
	qsort(values, count, sizeof(*values), ascending);
	return values[(unsigned)(share * (count - 1))];
}

static void add_likeness(struct least_squares *problem, unsigned term, unsigned other, double spread)
{
	double factors[POWER_TERMS_MAX] = { 0 };

	factors[term] = 1;
	factors[other] = -1;
	least_squares_add(problem, factors, 0, 1 / (spread * spread));
}

/* A band that was never visited thus follows its neighbour, and a kind that never ran follows the others. */
static void add_prior(struct least_squares *problem, unsigned kind_count, double scale)
{
	problem->matrix[TERM_IDLE][TERM_IDLE] += pow(IDLE_SPREAD * scale, -2);
	problem->matrix[TERM_AWAKE][TERM_AWAKE] += pow(AWAKE_SPREAD * scale, -2);
	for (unsigned kind = 0; kind < kind_count; kind++) {
		unsigned first = power_term_count(kind);

		for (unsigned part = 1; part < PART_SIBLING; part++)
			add_likeness(problem, first + part, first + part - 1, PART_SPREAD * scale);
		add_likeness(problem, first + PART_SIBLING, first + PART_SLOPE, PART_SPREAD * scale);
		if (kind)
			add_likeness(problem, first + PART_SLOPE, first - KIND_PARTS + PART_SLOPE,
				     KIND_SPREAD * scale);
	}
}

/* What the samples' work drew, against what the assumed curve says. With no fit, idle power counts too. */
static double scale_of(const struct power_fit *fit, const struct power_sample *samples, unsigned count)
{
	double drawn_mw = 0, assumed_mw = 0;

	for (const struct power_sample *s = samples; s < samples + count; s++) {
		drawn_mw += fit ? power_fit_predict_mw(fit, s) - fit->factors[TERM_IDLE] * PACKAGE_MW
				: s->measured_mw;
		for (unsigned term = TERM_KINDS; term < POWER_TERMS_MAX; term++)
			assumed_mw += s->term_mw[term];
	}
	return drawn_mw / assumed_mw;
}

/*
 * Errors grow with the power, so they are relative. One far beyond the usual counts for little, by Cauchy's
 * weights. The GPU and tasks that are not ours can only add to a reading, so a high one is doubted sooner.
 */
static void add_samples(struct least_squares *problem, const struct power_fit *fit,
			const struct power_sample *samples, unsigned count)
{
	double size_mw[POWER_SAMPLES_MAX], errors[POWER_SAMPLES_MAX], sorted[POWER_SAMPLES_MAX];
	double mean_mw = 0, noise;

	for (unsigned i = 0; i < count; i++)
		mean_mw += samples[i].measured_mw / count;
	for (unsigned i = 0; i < count; i++) {
		double mw = fit ? power_fit_predict_mw(fit, &samples[i]) : samples[i].measured_mw;

		size_mw[i] = mw + mean_mw / 10;
		errors[i] = (samples[i].measured_mw - mw) / size_mw[i];
		sorted[i] = fit ? fabs(errors[i]) : FIRST_NOISE;
	}
	noise = fmax(1.5 * power_quantile(sorted, count, 0.5), NOISE_MIN);
	for (unsigned i = 0; i < count; i++) {
		double doubt = errors[i] / (errors[i] > 0 ? DOUBTFUL_ABOVE : DOUBTFUL_BELOW);
		double variance = (noise * noise + doubt * doubt) * size_mw[i] * size_mw[i];

		least_squares_add(problem, samples[i].term_mw, samples[i].measured_mw,
				  1 / (SAMPLES_ALIKE * variance));
	}
}

/* The weights and the prior's scale depend on the answer, so each pass takes them from the last. */
bool power_fit_solve(struct power_fit *ret, const struct power_sample *samples, unsigned count,
		     unsigned kind_count)
{
	struct power_fit fit = { 0 };

	assert(count <= POWER_SAMPLES_MAX && kind_count <= POWER_KINDS_MAX);

	for (unsigned pass = 0; pass < PASSES; pass++) {
		struct least_squares problem = { power_term_count(kind_count) };
		const struct power_fit *last = pass ? &fit : NULL;
		double scale = scale_of(last, samples, count);

		if (!isfinite(scale) || scale <= 0)
			return false;
		add_samples(&problem, last, samples, count);
		add_prior(&problem, kind_count, scale);
		if (!least_squares_solve(&problem, fit.factors))
			return false;
	}
	*ret = fit;
	return true;
}
