// SPDX-License-Identifier: GPL-2.0-only
#include "core/forecast.h"

#include "unit.h"

static struct window window;
static struct forecast forecast;

/* One job in every `pattern_jobs` is a key frame. */
static void fill(struct seed *seed, unsigned count, unsigned pattern_jobs, double noise)
{
	window.count = count;
	for (unsigned i = 0; i < count; i++) {
		uint32_t kcycles =
			(i % pattern_jobs ? 5000 : 30000) * random_between(seed, 1 - noise, 1 + noise);

		window.samples[i] = (struct sample){ kcycles, .path_kcycles = kcycles };
	}
}

static void assert_predicts_within(double share)
{
	assert_true(forecast.count >= window.count / 2);
	for (unsigned i = 0; i < forecast.count; i++)
		assert_near(forecast.predicted_kcycles[i], forecast.actual_kcycles[i],
			    share * forecast.actual_kcycles[i]);
}

static unsigned surprises(unsigned from, double share)
{
	unsigned count = 0;

	for (unsigned i = from; i < forecast.count; i++)
		count += fabs((double)forecast.predicted_kcycles[i] / forecast.actual_kcycles[i] - 1) > share;
	return count;
}

TEST(a_pattern_of_key_frames_is_found)
{
	struct seed seed = { { 16 } };

	for (unsigned pattern_jobs = 2; pattern_jobs <= PATTERN_JOBS_MAX; pattern_jobs++) {
		fill(&seed, WINDOW_JOBS, pattern_jobs, 0.02);
		forecast_from_window(&forecast, &window, true);
		assert_int_equal(forecast.predictor, PREDICT_PATTERN);
		assert_int_equal(surprises(16, 0.1), 0); /* once the moving mean has settled */
	}
}

TEST(a_scene_cut_does_not_put_the_pattern_out_of_step)
{
	struct seed seed = { { 21 } };

	for (unsigned cut = 121; cut < 132; cut++) {
		fill(&seed, WINDOW_JOBS, 12, 0.02);
		for (unsigned i = WINDOW_JOBS; i-- > cut;)
			window.samples[i] = window.samples[i - cut + 120];
		forecast_from_window(&forecast, &window, true);
		assert_int_equal(surprises(cut + 12, 0.5), 0);
	}
}

TEST(sizes_are_used_where_they_tell)
{
	struct seed seed = { { 17 } };

	fill(&seed, WINDOW_JOBS, 1, 0.8);
	for (struct sample *s = window.samples; s < window.samples + window.count; s++)
		s->by_size_kcycles = s->kcycles * random_between(&seed, 0.96, 1.04);
	forecast_from_window(&forecast, &window, true);
	assert_int_equal(forecast.predictor, PREDICT_SIZE);
	assert_predicts_within(0.05);

	forecast_from_window(&forecast, &window, false);
	assert_true(forecast.predictor == PREDICT_NONE && forecast.count == window.count);
	assert_int_equal(forecast.predicted_kcycles[9], forecast.mean_kcycles);
}

TEST(noise_and_misleading_sizes_are_left_to_the_mean)
{
	struct seed seed = { { 18 } };
	unsigned fooled = 0;

	for (unsigned round = 0; round < 100; round++) {
		fill(&seed, WINDOW_JOBS, 1, 0.5);
		for (unsigned i = 0; i < window.count; i++)
			window.samples[i].by_size_kcycles = random_between(&seed, 15000, 45000);
		forecast_from_window(&forecast, &window, true);
		assert_near(forecast.mean_kcycles, 30000, 3000);
		fooled += forecast.predictor != PREDICT_NONE;
	}
	assert_in_range(fooled, 0, 5);
}

TEST(every_window_gives_predictions_that_can_be_divided_by)
{
	struct seed seed = { { 19 } };

	for (unsigned count = 1; count <= WINDOW_JOBS; count++) {
		fill(&seed, count, 1 + count % 7, 0.1);
		for (unsigned i = 0; count % 3 && i < count; i++)
			window.samples[i].kcycles = window.samples[i].path_kcycles =
				count % 3 == 1 ? 0 : UINT32_MAX;
		forecast_from_window(&forecast, &window, true);
		assert_in_range(forecast.count, 1, count);
		assert_true(forecast.mean_kcycles > 0);
		for (unsigned i = 0; i < forecast.count; i++)
			assert_true(forecast.predicted_kcycles[i] > 0);
	}
}

TEST(a_shape_stands_in_for_jobs)
{
	struct seed seed = { { 20 } };
	struct demand demand;

	fill(&seed, WINDOW_JOBS, 1, 0.5);
	demand = demand_of(&window, 0.95, false);
	forecast_from_shape(&forecast, &demand);
	assert_int_equal(forecast.predictor, PREDICT_NONE);
	assert_near(forecast.mean_kcycles, demand.mean_kcycles, 0.05 * demand.mean_kcycles);
}

TEST(it_is_the_critical_path_that_is_forecast)
{
	struct seed seed = { { 22 } };
	struct demand demand;

	fill(&seed, WINDOW_JOBS, 1, 0.1);
	for (unsigned i = 0; i < window.count; i++)
		window.samples[i].path_kcycles /= 4;
	forecast_from_window(&forecast, &window, true);
	assert_near(forecast.mean_kcycles, 7500, 150);
	assert_near(forecast.cpus, 4, 0.01);
	demand = demand_of(&window, 0.95, false);
	forecast_from_shape(&forecast, &demand);
	assert_near(forecast.mean_kcycles, 7500, 150);
	assert_near(forecast.cpus, 4, 0.01);

	/* Until the path has been seen, it is all of the work. */
	demand.path_share = 0;
	forecast_from_shape(&forecast, &demand);
	assert_near(forecast.mean_kcycles, 30000, 600);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_pattern_of_key_frames_is_found),
		cmocka_unit_test(a_scene_cut_does_not_put_the_pattern_out_of_step),
		cmocka_unit_test(sizes_are_used_where_they_tell),
		cmocka_unit_test(noise_and_misleading_sizes_are_left_to_the_mean),
		cmocka_unit_test(every_window_gives_predictions_that_can_be_divided_by),
		cmocka_unit_test(a_shape_stands_in_for_jobs),
		cmocka_unit_test(it_is_the_critical_path_that_is_forecast),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
