/* SPDX-License-Identifier: GPL-2.0-only */
/* Random laptops and their use, to learn power from. Their curves are not of the form that is fitted. */
#pragma once

#include "core/power_study.h"
#include "unit.h"

#define CORES_A_KIND 4
#define STEP_KHZ 100000

struct true_kind {
	double top_mw, knee, floor_volts, leak, sibling_adds;
};

struct noise {
	double program;    /* how far one program's power may lie from another's */
	double reading;    /* and one reading from the next */
	double gpu_chance; /* that a spell of use has the GPU at work */
	double gpu_unrest; /* how far the GPU's power moves within a spell */
};

struct laptop {
	struct seed seed;
	struct noise noise;
	unsigned kind_count;
	struct core_kind kinds[POWER_KINDS_MAX];
	struct true_kind truth[POWER_KINDS_MAX];
	double idle_mw, awake_mw;
	double top_speed; /* the share of max_khz that its use reaches */
	unsigned used_kinds;

	/* The present spell of use. */
	unsigned samples_left;
	double program, gpu_mw, in_step;
	struct {
		double busy, speed, shared;
	} cores[POWER_KINDS_MAX][CORES_A_KIND];
};

/* The voltage is flat up to a knee and then rises in a line, and leakage goes with its cube. */
static inline double core_mw(const struct laptop *l, unsigned kind, double speed)
{
	const struct true_kind *t = &l->truth[kind];
	double volts = t->floor_volts + (1 - t->floor_volts) * fmax(speed - t->knee, 0) / (1 - t->knee);

	return t->top_mw * volts * volts * (t->leak * volts + (1 - t->leak) * speed);
}

static inline struct laptop random_laptop(unsigned number, struct noise noise)
{
	struct laptop l = { .seed = { { number, number * 7919, 13 } }, .noise = noise, .top_speed = 1 };
	double top_mw = random_between(&l.seed, 3000, 25000), max_khz = random_between(&l.seed, 3e6, 5.5e6);

	l.used_kinds = l.kind_count = 1 + random_below(&l.seed, 3);
	l.idle_mw = top_mw * random_between(&l.seed, 0.02, 0.15);
	l.awake_mw = top_mw * random_between(&l.seed, 0, 0.2);
	for (unsigned kind = 0; kind < l.kind_count; kind++) {
		l.kinds[kind] = (struct core_kind){ max_khz, 4000 * pow(0.55, kind) };
		l.truth[kind] = (struct true_kind){ top_mw, random_between(&l.seed, 0.15, 0.5),
						    random_between(&l.seed, 0.5, 0.75),
						    random_between(&l.seed, 0.03, 0.25),
						    random_between(&l.seed, 0.1, 0.35) };
		top_mw *= random_between(&l.seed, 0.25, 0.6);
		max_khz *= random_between(&l.seed, 0.65, 0.85);
	}
	return l;
}

static inline void begin_study(struct power_study *study, const struct laptop *l)
{
	*study = (struct power_study){ .kind_count = l->kind_count };
	for (unsigned kind = 0; kind < l->kind_count; kind++)
		study->kinds[kind] = l->kinds[kind];
}

static inline void begin_spell(struct laptop *l)
{
	struct seed *seed = &l->seed;
	double crowd = pow(random_between(seed, 0, 0.9), 2);

	l->samples_left = 2 + random_below(seed, 10);
	l->program = 1 + l->noise.program * random_between(seed, -1, 1);
	l->in_step = random_between(seed, 0, 0.5);
	l->gpu_mw = random_between(seed, 0, 1) < l->noise.gpu_chance
			    ? l->truth[0].top_mw * random_between(seed, 0.1, 1)
			    : 0;
	for (unsigned kind = 0; kind < l->used_kinds; kind++)
		for (unsigned core = 0; core < CORES_A_KIND; core++) {
			bool runs = random_between(seed, 0, 1) < crowd + (core ? 0 : 0.4);

			l->cores[kind][core].busy = runs ? random_between(seed, 0.05, 1) : 0;
			l->cores[kind][core].speed = random_between(seed, 0.15, l->top_speed);
			l->cores[kind][core].shared = kind ? 0 : random_between(seed, 0, crowd);
		}
}

static inline struct power_sample next_sample(struct laptop *l)
{
	struct power_sample sample = power_sample_of(0);
	double busiest = 0, asleep = 1, mw = 0;

	if (!l->samples_left)
		begin_spell(l);
	l->samples_left--;
	for (unsigned kind = 0; kind < l->kind_count; kind++)
		for (unsigned core = 0; core < CORES_A_KIND; core++) {
			double busy = l->cores[kind][core].busy * random_between(&l->seed, 0.9, 1);
			double speed = l->cores[kind][core].speed, both = l->cores[kind][core].shared;
			uint32_t khz = lround(speed * l->kinds[kind].max_khz / STEP_KHZ) * STEP_KHZ;

			mw += busy * core_mw(l, kind, speed) * (1 + both * l->truth[kind].sibling_adds);
			busiest = fmax(busiest, busy);
			asleep *= 1 - busy;
			power_sample_add_speed(&sample, l->kinds, kind, khz, busy, both);
			power_sample_add_speed(&sample, l->kinds, kind, khz, busy * both, 1);
			power_sample_add_core(&sample, busy);
		}
	mw = mw * l->program + l->idle_mw +
	     l->awake_mw * (l->in_step * busiest + (1 - l->in_step) * (1 - asleep));
	mw += l->gpu_mw * (1 + l->noise.gpu_unrest * random_between(&l->seed, -1, 1));
	sample.measured_mw = mw * (1 + l->noise.reading * random_between(&l->seed, -1, 1));
	return sample;
}

/* Returns how often the verdict changed. */
static inline unsigned use(struct laptop *l, struct power_study *study, unsigned samples)
{
	unsigned changes = 0;

	while (samples--) {
		struct power_sample sample = next_sample(l);

		changes += power_study_add(study, &sample);
	}
	return changes;
}

static inline double true_mw(const struct laptop *l, unsigned kind, double speed)
{
	return core_mw(l, kind, speed) + l->awake_mw;
}

/* With no fit, the assumed curve's. */
static inline double believed_mw(const struct laptop *l, const struct power_fit *fit, unsigned kind,
				 double speed)
{
	return fit ? power_fit_busy_mw(fit, l->kinds, kind, speed * l->kinds[kind].max_khz)
		   : l->kinds[kind].assumed_mw * power_assumed(speed);
}

/* The worst error at any speed of any kind, as a share of the package's power with that one core busy. */
static inline double curve_error(const struct laptop *l, const struct power_fit *fit)
{
	double worst = 0;

	for (unsigned kind = 0; kind < l->kind_count; kind++)
		for (int percent = 20; percent <= 100; percent += 5) {
			double speed = percent / 100.0, mw = true_mw(l, kind, speed);

			worst = fmax(worst, fabs(believed_mw(l, fit, kind, speed) - mw) / (mw + l->idle_mw));
		}
	return worst;
}

/* The share of energy wasted by a light job that runs at the speed whose cycle seems cheapest, on the worst
 * kind. */
static inline double waste(const struct laptop *l, const struct power_fit *fit)
{
	double worst = 0;

	for (unsigned kind = 0; kind < l->kind_count; kind++) {
		double least = INFINITY, seems_least = INFINITY, paid = 0;

		for (int percent = 15; percent <= 100; percent++) {
			double speed = percent / 100.0, cost = true_mw(l, kind, speed) / speed;
			double seems = believed_mw(l, fit, kind, speed) / speed;

			least = fmin(least, cost);
			if (seems < seems_least) {
				seems_least = seems;
				paid = cost;
			}
		}
		worst = fmax(worst, paid / least - 1);
	}
	return worst;
}
