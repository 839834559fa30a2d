// SPDX-License-Identifier: GPL-2.0-only
#include "grace/pace.h"

#include "speeds.h"

static struct freq_table freqs;
static struct schedule schedule;

static void make_plan(struct seed *seed)
{
	struct power_table speeds = random_speeds(seed, 1 + random_below(seed, 12));
	uint32_t end_q10 = 0;

	freqs.count = speeds.count;
	schedule = (struct schedule){ 0 };
	for (unsigned i = 0; i < SCHEDULE_TAILS; i++)
		schedule.tails_q10[i] = (i ? schedule.tails_q10[i - 1] : 0) + random_below(seed, Q10 / 3);
	for (unsigned i = 0; i < speeds.count; i++) {
		freqs.khz[i] = speeds.khz[i];
		if ((random_below(seed, 2) && schedule.count < SCHEDULE_STEPS) ||
		    (!schedule.count && i + 1 == speeds.count))
			schedule.steps[schedule.count++] =
				(struct step){ end_q10 += 20 + random_below(seed, 600), speeds.khz[i] };
	}
}

/* Runs a job as the BPF program does, asking again whenever an answer runs out. Returns the time taken. */
static double run_us(struct pace p, uint64_t kcycles)
{
	double taken_us = 0, allowed_us = p.left_us;

	for (unsigned asked = 0; p.done_kcycles < kcycles; asked++) {
		uint64_t run_kcycles = kcycles - p.done_kcycles;

		assert_true(asked < 64);
		p.left_us = fmax(allowed_us - taken_us, 0);
		pace_follow(&schedule, &freqs, &p);
		assert_int_equal(p.khz, freqs.khz[freq_table_index(&freqs, p.khz)]);
		run_kcycles = p.for_kcycles ? min_u64(p.for_kcycles, run_kcycles) : run_kcycles;
		taken_us += 1e6 * run_kcycles / p.khz;
		p.done_kcycles += run_kcycles;
	}
	return taken_us;
}

TEST(a_job_that_the_schedule_covers_ends_in_time)
{
	struct seed seed = { { 23 } };

	for (unsigned round = 0; round < 20000; round++) {
		struct pace p = { .predicted_kcycles = 2000 + random_below(&seed, 50000), .dwell_us = 500 };
		uint64_t kcycles;

		make_plan(&seed);
		kcycles = step_end_kcycles(&schedule, schedule.count - 1, &p);
		/* A cautious one has time for the tail too. */
		p.caution_q10 = round & 1 ? Q10 : 0;
		kcycles += round & 1 ? p.predicted_kcycles * schedule.tails_q10[SCHEDULE_TAILS - 1] / Q10 : 0;
		p.left_us = 1 + 1e6 * kcycles / freq_table_top_khz(&freqs) * random_between(&seed, 1, 4);
		/* Each step's time is rounded to a microsecond. */
		assert_near(fmax(run_us(p, kcycles), p.left_us), p.left_us, SCHEDULE_STEPS);
	}
}

TEST(a_job_starts_slow_and_uses_its_time)
{
	struct pace p = { .predicted_kcycles = 10000, .left_us = 20000, .dwell_us = 100 };

	freqs = (struct freq_table){ 4, { 250000, 500000, 750000, 1000000 } };
	schedule = (struct schedule){ .count = 2, .steps = { { Q10 / 2, 500000 }, { Q10, 750000 } } };
	assert_near(run_us(p, 10000), 19500, 500);
	assert_true(run_us(p, 5000) > 11000);
}

TEST(a_job_that_is_late_or_past_its_schedule_gets_the_top_speed)
{
	struct seed seed = { { 24 } };

	for (unsigned round = 0; round < 300; round++) {
		struct pace p = { .predicted_kcycles = 10000, .left_us = 1000000, .dwell_us = 500 };

		make_plan(&seed);
		if (round % 3 == 0)
			p.left_us = 0;
		else if (round % 3 == 1)
			p.others_kcycles = freq_table_top_khz(&freqs); /* a second's work */
		else /* and too far past it to wait and see */
			p.done_kcycles =
				step_end_kcycles(&schedule, schedule.count - 1, &p) + freqs.khz[0] / 2;
		pace_follow(&schedule, &freqs, &p);
		assert_true(p.khz == freq_table_top_khz(&freqs) && !p.for_kcycles);
	}
}

TEST(a_fixed_schedule_ignores_the_time)
{
	static const uint64_t cases[][3] = {
		{ 0, 250000, 5000 }, { 4999, 250000, 1 }, { 5000, 500000, 5000 }, { 10000, 750000, 0 }
	};

	freqs = (struct freq_table){ 3, { 250000, 500000, 750000 } };
	schedule = (struct schedule){ .count = 2, .steps = { { Q10 / 2, 250000 }, { Q10, 500000 } } };
	for (unsigned i = 0; i < 4; i++) {
		struct pace p = { .predicted_kcycles = 10000, .done_kcycles = cases[i][0] };

		pace_fixed(&schedule, &freqs, &p);
		assert_true(p.khz == cases[i][1] && p.for_kcycles == cases[i][2]);
	}
}

TEST(caution_moves_smoothly_through_the_tails)
{
	static const uint64_t cases[][2] = {
		{ 0, 0 }, { Q10 / 6, 50 }, { Q10 / 3, 100 }, { Q10 / 2, 150 }, { Q10, 1000 }
	};

	schedule = (struct schedule){ .tails_q10 = { 100, 200, 1000 } };
	for (unsigned i = 0; i < 5; i++) {
		struct pace p = { .predicted_kcycles = Q10, .caution_q10 = cases[i][0] };

		assert_near(tail_kcycles(&schedule, &p), cases[i][1], 1.5);
	}
}

TEST(a_light_job_keeps_the_least_speed_well_past_its_prediction)
{
	freqs = (struct freq_table){ 4, { 250000, 500000, 750000, 1000000 } };
	schedule = (struct schedule){
		.count = 1, .steps = { { Q10, 500000 } }, .least_kcycles = 8000, .least_khz = 500000
	};
	for (uint64_t left_us = 20000; left_us < 200000; left_us *= 2)
		assert_near(
			run_us((struct pace){ .predicted_kcycles = 10, .left_us = left_us, .dwell_us = 500 },
			       8000),
			16000, 1);
}

TEST(a_late_job_hurries_only_as_far_as_it_is_cautious)
{
	static const uint64_t cases[][2] = { { 0, 500000 }, { Q10 / 2, 750000 }, { Q10, 1000000 } };

	freqs = (struct freq_table){ 4, { 250000, 500000, 750000, 1000000 } };
	for (unsigned i = 0; i < 3; i++) {
		struct pace p = { .left_us = 10000, .caution_q10 = cases[i][0] };

		pace_late(&freqs, &p);
		assert_int_equal(p.khz, cases[i][1]);
		assert_near(us_for(p.for_kcycles, p.khz), 10000, 2);
	}
}

TEST(a_late_job_takes_no_more_time_than_the_next_has_to_spare)
{
	for (unsigned load = 0; load <= 120; load += 10)
		assert_near(pace_late_us(40000, 400 * load, 1000000),
			    fmax(fmin(20000, 400 * (100.0 - load)), 0), 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_job_that_the_schedule_covers_ends_in_time),
		cmocka_unit_test(a_job_starts_slow_and_uses_its_time),
		cmocka_unit_test(a_job_that_is_late_or_past_its_schedule_gets_the_top_speed),
		cmocka_unit_test(a_fixed_schedule_ignores_the_time),
		cmocka_unit_test(caution_moves_smoothly_through_the_tails),
		cmocka_unit_test(a_light_job_keeps_the_least_speed_well_past_its_prediction),
		cmocka_unit_test(a_late_job_hurries_only_as_far_as_it_is_cautious),
		cmocka_unit_test(a_late_job_takes_no_more_time_than_the_next_has_to_spare),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
