// SPDX-License-Identifier: GPL-2.0-only
#include "core/least_squares.h"
#include "laptop.h"

#define LAPTOPS 12
#define HALF_AN_HOUR 900

static const struct noise quiet = { .reading = 0.01 }, usual = { 0.1, 0.03, 0.1, 0.3 },
			  rough = { 0.25, 0.05, 0.25, 0.5 }, gaming = { 0.2, 0.05, 1, 1 };
static struct power_study study;

static struct laptop learn(unsigned number, struct noise noise, unsigned samples)
{
	struct laptop l = random_laptop(number, noise);

	begin_study(&study, &l);
	use(&l, &study, samples);
	return l;
}

static void assert_rising_and_convex(const struct laptop *l, const struct power_fit *fit)
{
	for (unsigned kind = 0; kind < l->kind_count; kind++) {
		double last_mw = power_fit_busy_mw(fit, l->kinds, kind, 0), last_rise_mw = 0;

		assert_true(last_mw >= 0);
		for (uint32_t khz = STEP_KHZ; khz <= l->kinds[kind].max_khz; khz += STEP_KHZ) {
			double mw = power_fit_busy_mw(fit, l->kinds, kind, khz);

			assert_true(isfinite(mw) && mw - last_mw >= last_rise_mw - 1e-4 * mw);
			last_rise_mw = mw - last_mw;
			last_mw = mw;
		}
	}
}

/* At the least, no unknown can move either way with gain. */
TEST(least_squares_finds_the_constrained_optimum)
{
	struct seed seed = { { 1 } };

	for (int round = 0; round < 200; round++) {
		struct least_squares problem = { 1 + random_below(&seed, UNKNOWNS_MAX) };
		double factors[UNKNOWNS_MAX], x[UNKNOWNS_MAX];

		assert_false(least_squares_solve(&problem, x));
		for (unsigned row = 0; row < problem.count + 3; row++) {
			for (unsigned i = 0; i < problem.count; i++)
				factors[i] = random_between(&seed, -1, 2);
			least_squares_add(&problem, factors, random_between(&seed, -5, 20), 1);
		}
		assert_true(least_squares_solve(&problem, x));
		for (unsigned i = 0; i < problem.count; i++) {
			double gain = problem.right[i];

			for (unsigned j = 0; j < problem.count; j++)
				gain -= problem.matrix[i][j] * x[j];
			assert_true(x[i] >= 0 && gain < 1e-6 && (!x[i] || gain > -1e-6));
		}
	}
}

TEST(equal_factors_give_the_assumed_curve)
{
	struct core_kind kind = { 4000000, 4000 };
	struct power_fit fit = { 0 };

	for (unsigned part = 0; part < KIND_PARTS; part++)
		fit.factors[TERM_KINDS + part] = 1;
	for (uint32_t khz = 0; khz <= 4400000; khz += STEP_KHZ)
		assert_near(power_fit_busy_mw(&fit, &kind, 0, khz), 4000 * power_assumed(khz / 4e6), 1e-3);
}

TEST(a_quiet_machine_is_learned_closely)
{
	double wasted = 0;

	for (unsigned number = 0; number < LAPTOPS; number++) {
		struct laptop l = learn(number, quiet, HALF_AN_HOUR);

		assert_true(study.trusted);
		assert_near(curve_error(&l, &study.fit), 0, 0.15);
		wasted += waste(&l, &study.fit);
	}
	assert_near(wasted / LAPTOPS, 0, 0.05);
}

TEST(under_noise_a_trusted_curve_wastes_less_than_the_assumed)
{
	double learned = 0, assumed = 0;
	unsigned trusted = 0;

	for (unsigned number = 0; number < 2 * LAPTOPS; number++) {
		struct laptop l = learn(number, number % 2 ? usual : rough, HALF_AN_HOUR / 2);

		if (!study.trusted)
			continue;
		trusted++;
		learned += waste(&l, &study.fit);
		assumed += waste(&l, NULL);
		assert_rising_and_convex(&l, &study.fit);
	}
	assert_true(trusted >= LAPTOPS);
	assert_true(learned < assumed / 2);
}

TEST(the_curve_settles)
{
	unsigned changes = 0;

	for (unsigned number = 0; number < LAPTOPS / 2; number++) {
		struct laptop l = learn(number, usual, HALF_AN_HOUR);

		changes += use(&l, &study, HALF_AN_HOUR);
	}
	assert_true(changes <= LAPTOPS / 2);
}

TEST(what_never_ran_keeps_the_assumed_shape)
{
	for (unsigned number = 0; number < LAPTOPS; number++) {
		struct laptop l = random_laptop(number, quiet);

		l.top_speed = 0.6;
		l.used_kinds = 1;
		begin_study(&study, &l);
		use(&l, &study, 300);
		assert_true(study.trusted);
		assert_rising_and_convex(&l, &study.fit);
		assert_near(log(believed_mw(&l, &study.fit, 0, 1) / true_mw(&l, 0, 1)), 0, log(2));
		for (unsigned kind = 1; kind < l.kind_count; kind++) {
			const double *factors = &study.fit.factors[power_term_count(kind)];

			for (unsigned part = 0; part < KIND_PARTS; part++)
				assert_near(factors[part] / study.fit.factors[TERM_KINDS + PART_SLOPE], 1,
					    0.03);
		}
	}
}

TEST(a_restless_gpu_earns_no_trust)
{
	for (unsigned number = 0; number < LAPTOPS; number++) {
		struct laptop l = random_laptop(number, gaming);

		begin_study(&study, &l);
		assert_int_equal(use(&l, &study, 300), 0);
	}
}

TEST(nor_does_one_steady_load)
{
	for (unsigned number = 0; number < LAPTOPS; number++) {
		struct laptop l = random_laptop(number, usual);

		begin_study(&study, &l);
		begin_spell(&l);
		l.cores[0][0].busy = 0.5;
		l.samples_left = 300;
		assert_int_equal(use(&l, &study, 300), 0);
	}
}

TEST(nor_does_a_broken_counter)
{
	const double readings_mw[] = { 0, -5, NAN, INFINITY, 3000, 1e-9, 1e300 };

	for (unsigned way = 0; way <= sizeof(readings_mw) / sizeof(*readings_mw); way++) {
		struct laptop l = random_laptop(way, quiet);

		begin_study(&study, &l);
		for (int i = 0; i < 300; i++) {
			struct power_sample sample = next_sample(&l);

			sample.measured_mw = way ? readings_mw[way - 1] : random_between(&l.seed, 0, 50000);
			assert_false(power_study_add(&study, &sample));
		}
	}
}

TEST(trust_goes_when_the_machine_changes_and_comes_back)
{
	for (unsigned number = 0; number < LAPTOPS / 2; number++) {
		struct laptop l = learn(number, quiet, 20 * POWER_ROUND);

		assert_true(study.trusted);
		for (unsigned kind = 0; kind < l.kind_count; kind++)
			l.truth[kind].top_mw *= 2.5;
		use(&l, &study, 5 * POWER_ROUND);
		assert_false(study.trusted);
		use(&l, &study, HALF_AN_HOUR);
		assert_true(study.trusted);
		assert_near(curve_error(&l, &study.fit), 0, 0.15);
	}
}

TEST(a_game_suspends_trust_and_costs_no_learning)
{
	for (unsigned number = 0; number < LAPTOPS / 2; number++) {
		struct laptop l = learn(number, quiet, 20 * POWER_ROUND);
		struct power_fit before = study.fit;

		l.noise = gaming;
		use(&l, &study, 20 * POWER_ROUND);
		assert_false(study.trusted);
		l.noise = quiet;
		for (int round = 0; round < 4 && !study.trusted; round++)
			use(&l, &study, POWER_ROUND);
		assert_true(study.trusted);
		assert_memory_equal(&study.fit, &before, sizeof(before));
	}
}

TEST(a_long_film_and_a_night_erase_nothing)
{
	struct laptop l = learn(1, quiet, 400);
	struct power_fit fit;

	for (int i = 0; i < 2000; i++) {
		struct power_sample idle = power_sample_of(l.idle_mw);

		power_study_add(&study, &idle);
	}
	begin_spell(&l);
	l.cores[0][0].busy = 0.5;
	l.samples_left = HALF_AN_HOUR;
	use(&l, &study, HALF_AN_HOUR);
	assert_true(study.trusted && power_fit_solve(&fit, study.samples, study.sample_count, l.kind_count));
	assert_near(curve_error(&l, &fit), 0, 0.15);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(least_squares_finds_the_constrained_optimum),
		cmocka_unit_test(equal_factors_give_the_assumed_curve),
		cmocka_unit_test(a_quiet_machine_is_learned_closely),
		cmocka_unit_test(under_noise_a_trusted_curve_wastes_less_than_the_assumed),
		cmocka_unit_test(the_curve_settles),
		cmocka_unit_test(what_never_ran_keeps_the_assumed_shape),
		cmocka_unit_test(a_restless_gpu_earns_no_trust),
		cmocka_unit_test(nor_does_one_steady_load),
		cmocka_unit_test(nor_does_a_broken_counter),
		cmocka_unit_test(trust_goes_when_the_machine_changes_and_comes_back),
		cmocka_unit_test(a_game_suspends_trust_and_costs_no_learning),
		cmocka_unit_test(a_long_film_and_a_night_erase_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
