// SPDX-License-Identifier: GPL-2.0-only
#include "core/schedule.h"

#include "speeds.h"

static double time_taken_s(const struct stretch *stretches, unsigned count)
{
	double sum_s = 0;

	for (unsigned i = 0; i < count; i++)
		sum_s += stretches[i].cycles / (stretches[i].khz * 1e3);
	return sum_s;
}

/* In §5.4.2 a cycle costs 1e-12 J times the square of its speed in MHz. */
static double cubic_energy_j(const struct stretch *stretches, unsigned count)
{
	double sum_j = 0;

	for (unsigned i = 0; i < count; i++)
		sum_j += stretches[i].chance * stretches[i].cycles * pow(stretches[i].khz / 1e3, 2) * 1e-12;
	return sum_j;
}

static unsigned speed_of(const struct power_table *speeds, double khz)
{
	unsigned speed = 0;

	while (speed < speeds->count && speeds->khz[speed] != khz)
		speed++;
	assert_true(speed < speeds->count);
	return speed;
}

TEST(the_thesis_example)
{
	struct stretch job[] = { { 1e6, 1, 200000 }, { 1e6, 0.2, 200000 } };

	assert_near(cubic_energy_j(job, 2), 4.8e-2, 1e-9);
	schedule_ideal(job, 2, 0.010);
	assert_near(job[0].khz / 1e3, 158.5, 0.05);
	assert_near(job[1].khz / 1e3, 271.0, 0.05);
	assert_near(time_taken_s(job, 2), 0.010, 1e-12);
	assert_near(cubic_energy_j(job, 2), 3.98e-2, 0.005e-2);
}

/* What the BPF program takes on trust. */
static void assert_well_formed(const struct speed_plan *plan, const struct power_table *speeds)
{
	assert_in_range(plan->class_count, 1, SCHEDULE_CLASSES);
	assert_in_range(plan->least_caution_q10, 0, Q10);
	for (const struct schedule *s = plan->classes; s < plan->classes + plan->class_count; s++) {
		assert_true(s == plan->classes || s->up_to_kcycles >= s[-1].up_to_kcycles);
		assert_in_range(s->count, 1, SCHEDULE_STEPS);
		for (unsigned i = 0; i < s->count; i++) {
			assert_true(s->steps[i].end_q10 > (i ? s->steps[i - 1].end_q10 : 0));
			assert_true(!i || speed_of(speeds, s->steps[i].khz) >
						  speed_of(speeds, s->steps[i - 1].khz));
		}
		assert_true(s->steps[0].khz >= speeds->khz[0]);
		speed_of(speeds, s->least_khz);
		for (unsigned i = 1; i < SCHEDULE_TAILS; i++)
			assert_true(s->tails_q10[i] >= s->tails_q10[i - 1]);
	}
}

TEST(any_jobs_give_a_well_formed_plan)
{
	struct seed seed = { { 8 } };

	for (unsigned round = 0; round < 1500; round++) {
		struct power_table speeds = random_speeds(&seed, 1 + random_below(&seed, GRACE_SPEEDS_MAX));
		struct window window = { .count = 1 + random_below(&seed, round & 1 ? WINDOW_JOBS : 8) };
		double low_bits = random_between(&seed, 0, 31.9),
		       high_bits = random_between(&seed, low_bits, 31.9);
		struct schedule_request request = { .speeds = &speeds, .ideal = round & 2 };
		struct speed_plan plan = { 0 };
		struct forecast forecast;

		for (struct sample *s = window.samples; s < window.samples + window.count; s++) {
			s->kcycles = s->path_kcycles = exp2(random_between(&seed, low_bits, high_bits));
			s->by_size_kcycles = round & 4 ? s->kcycles * random_between(&seed, 0.7, 1) : 0;
		}
		forecast_from_window(&forecast, &window, !request.ideal);
		speeds.shared_mw = round & 8 ? random_between(&seed, 0, 200) : 0;
		request.forecast = &forecast;
		request.target = round % 5 ? random_between(&seed, 1e-6, 1) : 1;
		request.time_s = pow(10, random_between(&seed, -7, 1));
		request.period_s = request.time_s * random_between(&seed, 1, 3);
		request.switch_s = random_between(&seed, 0, 0.002);
		schedule_plan(&plan, &request);
		assert_well_formed(&plan, &speeds);
	}
}

#define PERIOD_S 0.04
#define PERIOD_KCYCLES 80000 /* at the top speed */

static struct power_table cpu;
static struct forecast jobs;

/* Jobs that are predicted at this share of a period, and cost up to `noise` more or less. */
static void fill(double share, double noise)
{
	struct seed seed = { { 9 } };

	cpu = cubic_speeds(10, 2000000, 4000);
	jobs = (struct forecast){ PREDICT_SIZE, .mean_kcycles = share * PERIOD_KCYCLES, .cpus = 1,
				  .count = WINDOW_JOBS };
	for (unsigned i = 0; i < jobs.count; i++) {
		jobs.predicted_kcycles[i] = jobs.mean_kcycles;
		jobs.actual_kcycles[i] = jobs.mean_kcycles * random_between(&seed, 1 - noise, 1 + noise);
	}
}

static void add_surprises(unsigned count, double share)
{
	for (unsigned i = 0; i < count; i++)
		jobs.actual_kcycles[i] = share * PERIOD_KCYCLES;
}

static struct speed_plan plan_for(double target)
{
	struct speed_plan plan;

	schedule_plan(&plan, &(struct schedule_request){ &jobs, &cpu, target, PERIOD_S, PERIOD_S });
	return plan;
}

/* The share of a period's cycles that a job with this prediction may take, and still end in time. */
static double covered(double target, double predicted, uint64_t caution_q10)
{
	struct speed_plan plan = plan_for(target);
	struct pace p = { .predicted_kcycles = predicted * PERIOD_KCYCLES, .caution_q10 = caution_q10 };
	const struct schedule *s = plan.classes;

	while (p.predicted_kcycles > s->up_to_kcycles)
		s++;
	p.predicted_kcycles = max_u64(p.predicted_kcycles, s->least_kcycles);
	return (double)(step_end_kcycles(s, s->count - 1, &p) + tail_kcycles(s, &p)) / PERIOD_KCYCLES;
}

TEST(a_rare_long_job_gets_time_only_where_that_is_worth_its_energy)
{
	fill(0.4, 0.05);
	add_surprises(2, 0.9);
	assert_true(covered(0.95, 0.4, 0) > 0.4 && covered(0.95, 0.4, Q10) < 0.7);
	assert_true(covered(0.999, 0.4, Q10) >= 0.9);

	add_surprises(20, 0.6);
	assert_true(covered(0.95, 0.4, Q10) >= 0.6);
}

TEST(a_target_out_of_reach_hurries_no_more_than_one_within_it)
{
	fill(0.3, 0.05);
	add_surprises(16, 1.05);
	assert_true(covered(0.999, 0.3, Q10) == covered(0.95, 0.3, Q10));
}

TEST(a_scene_heavier_than_any_so_far_has_a_plan)
{
	fill(0.1, 0.05);
	assert_true(covered(0.95, 0.7, Q10) > 0.7);
}

TEST(a_tiny_prediction_leaves_a_job_all_that_the_cheapest_speed_can_do)
{
	fill(0.001, 0.9);
	assert_true(covered(0.95, 0.001, 0) >= 0.099);
}

TEST(shared_power_raises_the_least_speed_unless_many_cpus_divide_it)
{
	fill(0.05, 0.05);
	assert_int_equal(plan_for(0.95).classes[0].least_khz, 200000);
	cpu.shared_mw = 60;
	assert_int_equal(plan_for(0.95).classes[0].least_khz, 400000);
	jobs.cpus = 4;
	assert_int_equal(plan_for(0.95).classes[0].least_khz, 200000);
}

TEST(it_is_bold_only_where_schedutil_would_miss_too)
{
	fill(0.4, 0.05);
	add_surprises(8, 0.7);
	assert_in_range(plan_for(0.95).least_caution_q10, Q10 / 2, Q10);
	add_surprises(8, 0.9);
	assert_int_equal(plan_for(0.95).least_caution_q10, 0);
}

TEST(the_ideal_plan_covers_the_targets_share_of_jobs)
{
	struct speed_plan plan;
	const struct schedule *s = plan.classes;

	fill(0.3, 0.5);
	jobs.predictor = PREDICT_NONE;
	schedule_plan(&plan,
		      &(struct schedule_request){ &jobs, &cpu, 0.95, PERIOD_S, PERIOD_S, .ideal = true });
	sort_ascending(jobs.actual_kcycles, jobs.count);
	assert_near(s->steps[s->count - 1].end_q10,
		    (double)quantile(jobs.actual_kcycles, jobs.count, 0.95) / jobs.mean_kcycles * Q10, 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_thesis_example),
		cmocka_unit_test(any_jobs_give_a_well_formed_plan),
		cmocka_unit_test(a_rare_long_job_gets_time_only_where_that_is_worth_its_energy),
		cmocka_unit_test(a_target_out_of_reach_hurries_no_more_than_one_within_it),
		cmocka_unit_test(a_scene_heavier_than_any_so_far_has_a_plan),
		cmocka_unit_test(a_tiny_prediction_leaves_a_job_all_that_the_cheapest_speed_can_do),
		cmocka_unit_test(shared_power_raises_the_least_speed_unless_many_cpus_divide_it),
		cmocka_unit_test(it_is_bold_only_where_schedutil_would_miss_too),
		cmocka_unit_test(the_ideal_plan_covers_the_targets_share_of_jobs),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
