// SPDX-License-Identifier: GPL-2.0-only
#include "core/ramp.h"

#include "speeds.h"

static double energy_nj(const struct stretch *stretch, const struct power_table *speeds, unsigned speed)
{
	return stretch->chance * stretch->cycles * power_nj_per_cycle(speeds, speed);
}

/* With one speed for each stretch. */
static double brute_force_nj(const struct stretch *stretches, unsigned count, double time_s,
			     const struct power_table *speeds)
{
	double least_nj = INFINITY;

	if (time_s < 0 || !count)
		return time_s < 0 ? least_nj : 0;
	for (unsigned speed = 0; speed < speeds->count; speed++) {
		double left_s = time_s - stretches->cycles / (speeds->khz[speed] * 1e3);

		least_nj = fmin(least_nj, energy_nj(stretches, speeds, speed) +
						  brute_force_nj(stretches + 1, count - 1, left_s, speeds));
	}
	return least_nj;
}

/* §5.4.2 finds 158.5 and 271.0 MHz. In steps of 10 MHz, these are their neighbours. */
TEST(the_thesis_example)
{
	struct stretch job[] = { { 1e6, 1 }, { 1e6, 0.2 } };
	struct power_table speeds = cubic_speeds(30, 300000, 27000);
	struct ramp ramp;

	ramp_start(&ramp, job, 0.010, &speeds);
	assert_true(ramp_extend(&ramp));
	assert_true(ramp_extend(&ramp));
	ramp_write(&ramp, job);
	assert_true(job[0].khz == 160000 && job[1].khz == 270000);
}

/* Its speeds end in time, no others end as soon for less, and mixing two beats any that use all the time. */
static void assert_cheapest(const struct ramp *ramp, struct stretch *job, double time_s,
			    const struct power_table *all)
{
	double taken_s = 0, spent_nj = 0;

	ramp_write(ramp, job);
	for (unsigned i = 0, speed = 0; i < ramp->count; i++) {
		while (all->khz[speed] < job[i].khz)
			speed++;
		assert_true(all->khz[speed] == job[i].khz);
		taken_s += job[i].cycles / (job[i].khz * 1e3);
		spent_nj += energy_nj(&job[i], all, speed);
	}
	assert_true(taken_s <= time_s * (1 + 1e-9));
	assert_near(spent_nj, brute_force_nj(job, ramp->count, taken_s * (1 + 1e-12), all), 1e-9 * spent_nj);
	assert_true(ramp_energy_nj(ramp) <= brute_force_nj(job, ramp->count, time_s, all) * (1 + 1e-9));
}

TEST(every_length_equals_brute_force)
{
	struct seed seed = { { 7 } };
	unsigned refused = 0;

	for (unsigned round = 0; round < 3000; round++) {
		struct power_table all = random_speeds(&seed, 1 + random_below(&seed, 6));
		struct power_table speeds = power_efficient(&all);
		unsigned count = 1 + random_below(&seed, 6);
		double chance = 1, time_s = 0;
		struct stretch job[6];
		struct ramp ramp;

		for (unsigned i = 0; i < count; i++) {
			job[i] = (struct stretch){ random_between(&seed, 1e5, 5e6), chance };
			chance *= random_between(&seed, 0.3, 1);
			time_s += job[i].cycles / (power_top_khz(&all) * 1e3);
		}
		time_s *= random_between(&seed, 0.9, 3);
		ramp_start(&ramp, job, time_s, &speeds);
		while (ramp.count < count) {
			if (ramp_extend(&ramp)) {
				assert_cheapest(&ramp, job, time_s, &all);
				continue;
			}
			assert_true(isinf(brute_force_nj(job, ramp.count, time_s, &all)));
			ramp_write(&ramp, job);
			assert_int_equal(job[0].khz, power_top_khz(&all));
			refused++;
		}
	}
	assert_true(refused > 50);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_thesis_example),
		cmocka_unit_test(every_length_equals_brute_force),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
