// SPDX-License-Identifier: GPL-2.0-only
/* Closes the loop as the daemon does, on a simulated battery. */
#include "core/lifetime.h"

#include "unit.h"

#define LEVELS 4
#define MEAN_W 10 /* that a full battery gives over the span */

static const double far_levels_w[LEVELS] = { 1, 3, 5, 8 }, close_levels_w[LEVELS] = { 0.1, 0.8, 1.8, 4.2 };

struct scenario {
	double base_w[2];  /* in each half of the span */
	double gain;       /* of the CPUs' real power over the modelled */
	double step;       /* of the gauge, as a share of a full battery; 0 for an exact one */
	double noise;      /* in the same unit */
	bool glitches;     /* single readings that are far off */
	double overstates; /* by this share, until it recalibrates a third of the way in */
	bool close_levels; /* which the gauge can hardly tell apart */
	bool assumed;      /* the levels' figures are their real powers, and the model is off by the gain */
};

struct outcome {
	double unspent; /* as a share; negative if the battery did not last */
	unsigned level_changes;
};

static double read_gauge(const struct scenario *s, struct seed *seed, double share, double progress)
{
	static const double nonsense[] = { 0, 1, 40, -1, NAN };

	if (s->glitches && progress > 0 && !random_below(seed, 20))
		return nonsense[random_below(seed, 5)];
	share += random_between(seed, -s->noise, s->noise) + (progress < 1 / 3.0 ? s->overstates : 0);
	return s->step ? floor(share / s->step) * s->step : share;
}

static unsigned best_level(const double *level_w, double goal_w)
{
	unsigned level = LEVELS - 1;

	while (level && level_w[level] > goal_w)
		level--;
	return level;
}

static struct outcome drain(const struct scenario *s, struct seed *seed, double span_s)
{
	double level_w[LEVELS];
	struct lifetime l = lifetime_start(0, span_s);
	double energy_j = MEAN_W * span_s, full_j = 1.15 * energy_j, poll_s = lifetime_poll_s(&l);
	double planned_s = -INFINITY, cpu_j = 0;
	unsigned level = LEVELS - 1, changes = 0;

	for (unsigned i = 0; i < LEVELS; i++)
		level_w[i] =
			(s->close_levels ? close_levels_w : far_levels_w)[i] / (s->assumed ? s->gain : 1);
	for (unsigned poll = 0; poll * poll_s < span_s; poll++) {
		double now_s = poll * poll_s,
		       gauge_j = full_j * read_gauge(s, seed, energy_j / full_j, now_s / span_s);

		lifetime_observe(&l,
				 &(struct gauge_reading){ now_s, gauge_j, full_j, NAN, cpu_j, s->assumed });
		if (lifetime_known(&l) && lifetime_review(&l, level_w[level], planned_s) &&
		    best_level(level_w, lifetime_goal_w(&l)) != level) {
			level = best_level(level_w, lifetime_goal_w(&l));
			planned_s = now_s;
			changes++;
		}
		cpu_j += level_w[level] * poll_s;
		energy_j -= (s->base_w[now_s >= span_s / 2] + s->gain * level_w[level]) * poll_s;
	}
	return (struct outcome){ energy_j / (MEAN_W * span_s), changes };
}

static void assert_lasts(struct scenario s)
{
	static const double spans_s[] = { 120, 900, 7200, 86400 };
	struct seed seed = { { 29 } };

	for (unsigned round = 0; round < 1000; round++) {
		double span_s = spans_s[round % 4],
		       shift_w = random_between(&seed, -1, 1) / (s.close_levels ? 2 : 1);
		struct scenario varied = s;
		struct outcome o;

		varied.base_w[0] += shift_w;
		varied.base_w[1] += shift_w;
		o = drain(&varied, &seed, span_s);
		if (!(o.unspent >= 0 && o.unspent < 0.08 && o.level_changes <= 6))
			fail_msg(
				"over %g s at a gain of %g from a base of %.2f W: %.1f%% unspent, %u level changes",
				span_s, s.gain, varied.base_w[0], 100 * o.unspent, o.level_changes);
	}
}

TEST(an_exact_gauge)
{
	assert_lasts((struct scenario){ { 5.5, 5.5 }, 1 });
}

TEST(a_gauge_in_whole_percents)
{
	assert_lasts((struct scenario){ { 5.5, 5.5 }, 1, .step = 0.01 });
}

TEST(a_base_draw_that_changes_halfway)
{
	assert_lasts((struct scenario){ { 4.5, 6.5 }, 1, .step = 0.01 });
	assert_lasts((struct scenario){ { 6.5, 4.5 }, 1, .step = 0.01 });
}

TEST(levels_that_draw_little_beside_the_base)
{
	assert_lasts((struct scenario){ { 8, 8 }, 1, .step = 0.01, .close_levels = true });
	assert_lasts((struct scenario){ { 7.6, 8.7 }, 1, .step = 0.01, .close_levels = true });
	assert_lasts((struct scenario){ { 8.7, 7.6 }, 1, .step = 0.01, .close_levels = true });
}

TEST(a_power_model_that_is_wrong)
{
	assert_lasts((struct scenario){ { 4, 4 }, 1.5, .step = 0.01 });
	assert_lasts((struct scenario){ { 7, 7 }, 0.7, .step = 0.01 });
}

TEST(a_power_model_that_is_only_assumed)
{
	for (const double *times = (const double[]){ 0.7, 1, 2, 3, 4, 0 }; *times; times++)
		assert_lasts((struct scenario){ { 5.5, 5.5 }, *times, .step = 0.01, .assumed = true });
}

TEST(a_noisy_gauge)
{
	assert_lasts((struct scenario){ { 5.5, 5.5 }, 1, .noise = 0.003 });
}

TEST(a_gauge_with_glitches)
{
	assert_lasts((struct scenario){ { 5.5, 5.5 }, 1, .step = 0.01, .glitches = true });
}

TEST(a_gauge_that_recalibrates)
{
	assert_lasts((struct scenario){ { 5.5, 5.5 }, 1, .step = 0.01, .overstates = 0.1 });
}

TEST(an_unreachable_lifetime_is_reported_with_the_one_that_can_be_reached)
{
	struct lifetime l = lifetime_start(0, 3600);

	for (unsigned now_s = 0; now_s <= 600; now_s += 30) {
		assert_true(now_s > 30 || !lifetime_known(&l));
		lifetime_observe(&l,
				 &(struct gauge_reading){ now_s, 36000 - 20 * now_s, 36000, NAN, 2 * now_s });
	}
	assert_true(lifetime_known(&l) && lifetime_goal_w(&l) < 0);
	assert_near(lifetime_expected_s(&l, 2), 1200, 12);

	lifetime_restart(&l);
	assert_true(!lifetime_known(&l) && l.end_s == 3600);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_exact_gauge),
		cmocka_unit_test(a_gauge_in_whole_percents),
		cmocka_unit_test(a_base_draw_that_changes_halfway),
		cmocka_unit_test(levels_that_draw_little_beside_the_base),
		cmocka_unit_test(a_power_model_that_is_wrong),
		cmocka_unit_test(a_power_model_that_is_only_assumed),
		cmocka_unit_test(a_noisy_gauge),
		cmocka_unit_test(a_gauge_with_glitches),
		cmocka_unit_test(a_gauge_that_recalibrates),
		cmocka_unit_test(an_unreachable_lifetime_is_reported_with_the_one_that_can_be_reached),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
