// SPDX-License-Identifier: GPL-2.0-only
#include "core/power_study.h"

#include <math.h>
#include <string.h>

#define IDLE_AWAKE 0.02
#define SAMPLES_MIN (2 * POWER_ROUND)
#define FACTOR_STEP 1.02

/* A round's error is what three quarters of its samples stay within. */
#define JUDGED_SHARE 0.75
#define ERROR_TO_TRUST 0.1
#define ERROR_TO_FAIL 0.25
#define FAILED_ROUNDS_MAX 4

/* Any curve predicts a steady load, so a fit must do this many times better than a constant. */
#define OVER_CONSTANT 3

/* A new fit replans everything, so it must do this many times better, and move some speed's power. */
#define OVER_LAST_FIT 1.5
#define CHANGE_MIN 0.05

static double round_error(const struct power_study *study, const struct power_fit *fit)
{
	double errors[POWER_ROUND];

	for (unsigned i = 0; i < POWER_ROUND; i++)
		errors[i] =
			fabs(power_fit_predict_mw(fit, &study->round[i]) / study->round[i].measured_mw - 1);
	return power_quantile(errors, POWER_ROUND, JUDGED_SHARE);
}

static double constant_error(const struct power_study *study)
{
	double least = INFINITY;

	for (const struct power_sample *s = study->round; s < study->round + POWER_ROUND; s++) {
		struct power_fit constant = { { [TERM_IDLE] = s->measured_mw / s->term_mw[TERM_IDLE] } };

		least = fmin(least, round_error(study, &constant));
	}
	return least;
}

static bool differs(const struct power_study *study, const struct power_fit *fit)
{
	for (unsigned kind = 0; kind < study->kind_count; kind++)
		for (unsigned band = 1; band <= POWER_BANDS; band++) {
			uint32_t khz = study->kinds[kind].max_khz / POWER_BANDS * band;
			double mw = power_fit_busy_mw(&study->fit, study->kinds, kind, khz);

			if (fabs(power_fit_busy_mw(fit, study->kinds, kind, khz) - mw) > CHANGE_MIN * mw)
				return true;
		}
	return false;
}

/* Any user can see the curve in use, and it must not tell them of single readings. */
static bool fit_coarsely(const struct power_study *study, struct power_fit *ret)
{
	if (study->sample_count < SAMPLES_MIN ||
	    !power_fit_solve(ret, study->samples, study->sample_count, study->kind_count))
		return false;
	for (double *factor = ret->factors; factor < ret->factors + POWER_TERMS_MAX; factor++)
		if (*factor)
			*factor = pow(FACTOR_STEP, round(log(*factor) / log(FACTOR_STEP)));
	return true;
}

static bool trust(struct power_study *study, const struct power_fit *fit)
{
	study->fit = *fit;
	study->trusted = true;
	study->failed_rounds = 0;
	return true;
}

static bool judge_round(struct power_study *study)
{
	double bound = fmin(ERROR_TO_TRUST, constant_error(study) / OVER_CONSTANT);
	double error = round_error(study, &study->fit);
	struct power_fit fresh;

	/* What upset it, such as a game, may be over. */
	if (!study->trusted && error < bound)
		return trust(study, &study->fit);
	if (fit_coarsely(study, &fresh) && round_error(study, &fresh) < fmin(bound, error / OVER_LAST_FIT) &&
	    (!study->trusted || differs(study, &fresh)))
		return trust(study, &fresh);

	study->failed_rounds = study->trusted && error > ERROR_TO_FAIL ? study->failed_rounds + 1 : 0;
	if (study->failed_rounds < FAILED_ROUNDS_MAX)
		return false;
	study->trusted = false;
	study->sample_count = 0; /* they are of a machine that has changed */
	return true;
}

static unsigned most_alike(const struct power_study *study, const struct power_sample *sample)
{
	double least = INFINITY;
	unsigned found = 0;

	for (unsigned i = 0; i < study->sample_count; i++) {
		double distance_mw = 0;

		for (unsigned term = 0; term < POWER_TERMS_MAX; term++)
			distance_mw += fabs(study->samples[i].term_mw[term] - sample->term_mw[term]);
		if (distance_mw < least) {
			least = distance_mw;
			found = i;
		}
	}
	return found;
}

/* A long film must not push out all that is known of other speeds, unless that is in doubt anyway. */
static void keep(struct power_study *study, const struct power_sample *sample)
{
	if (study->sample_count == POWER_SAMPLES_MAX) {
		unsigned gone = study->trusted ? most_alike(study, sample) : 0;

		memmove(&study->samples[gone], &study->samples[gone + 1],
			(--study->sample_count - gone) * sizeof(*sample));
	}
	study->samples[study->sample_count++] = *sample;
}

bool power_study_add(struct power_study *study, const struct power_sample *sample)
{
	bool idle = power_sample_awake(sample) < IDLE_AWAKE, still_idle = idle && study->was_idle, changed;

	study->was_idle = idle;
	if (still_idle || !isfinite(sample->measured_mw) || sample->measured_mw <= 0)
		return false;
	study->round[study->round_count++] = *sample;
	if (study->round_count < POWER_ROUND)
		return false;

	changed = judge_round(study);
	for (unsigned i = 0; i < POWER_ROUND; i++)
		keep(study, &study->round[i]);
	study->round_count = 0;
	return changed;
}
