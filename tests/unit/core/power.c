// SPDX-License-Identifier: GPL-2.0-only
#include "speeds.h"

/* The best mix of any two speeds, where speed -1 is idling. */
static double brute_force_mw(const struct power_table *table, double demand_khz)
{
	double least_mw = INFINITY;

	for (int low = -1; low < (int)table->count; low++)
		for (int high = low + 1; high < (int)table->count; high++) {
			double low_khz = low < 0 ? 0 : table->khz[low];
			double low_mw = low < 0 ? 0 : table->busy_mw[low] - table->idle_mw[low];
			double high_mw = table->busy_mw[high] - table->idle_mw[high];
			double share = (demand_khz - low_khz) / (table->khz[high] - low_khz);

			if (share >= 0 && share <= 1)
				least_mw = fmin(least_mw, low_mw + share * (high_mw - low_mw));
		}
	return least_mw;
}

TEST(the_efficient_speeds_lose_nothing)
{
	struct seed seed = { { 6 } };

	for (unsigned round = 0; round < 1000; round++) {
		struct power_table all = random_speeds(&seed, 1 + round % GRACE_SPEEDS_MAX);
		struct power_table efficient = power_efficient(&all);
		double demand_khz = random_between(&seed, 0, all.khz[all.count - 1]);

		assert_int_equal(efficient.khz[efficient.count - 1], all.khz[all.count - 1]);
		assert_near(power_for_demand_mw(&efficient, demand_khz), brute_force_mw(&all, demand_khz),
			    1e-6);
		for (unsigned i = 1; i < efficient.count; i++)
			assert_true(power_nj_per_cycle(&efficient, i) >
				    power_nj_per_cycle(&efficient, i - 1));
	}
}

TEST(the_steady_speeds_hold_the_efficient_ones_and_the_cheapest_for_any_demand)
{
	struct seed seed = { { 2 } };

	for (unsigned round = 0; round < 1000; round++) {
		struct power_table all = random_speeds(&seed, 1 + round % GRACE_SPEEDS_MAX);
		struct power_table efficient = power_efficient(&all), steady = power_steady(&all);
		unsigned found = 0;

		for (unsigned i = 0; i < steady.count; i++)
			found += found < efficient.count && steady.khz[i] == efficient.khz[found];
		assert_int_equal(found, efficient.count);
		for (unsigned i = 0, first = 0; i < all.count; i++) {
			first += steady.khz[first] < all.khz[i];
			assert_true(power_nj_per_cycle(&steady, first) <= power_nj_per_cycle(&all, i));
		}
	}
}

TEST(a_slow_speed_that_costs_more_a_cycle_is_dropped)
{
	struct power_table all = { 3, { 300000, 600000, 1000000 }, { 110, 130, 510 }, { 10, 10, 10 } };
	struct power_table efficient = power_efficient(&all);

	assert_true(efficient.count == 2 && efficient.khz[0] == 600000);
	assert_near(power_nj_per_cycle(&efficient, 0), 0.2, 1e-12);
	assert_near(power_for_demand_mw(&efficient, 300000), 60, 1e-9);
	assert_near(power_for_demand_mw(&efficient, 5000000), 500, 0);
}

TEST(a_table_that_measured_nothing_keeps_the_top_speed)
{
	struct power_table all = { 2, { 300000, 600000 }, { 9, 10 }, { 10, 10 } };
	struct power_table efficient = power_efficient(&all);

	assert_true(efficient.count == 1 && efficient.khz[0] == 600000);
	assert_near(power_nj_per_cycle(&all, 0), 0, 0);
}

TEST(shared_power_is_guessed_only_for_a_model_that_shows_none)
{
	struct power_table table = { 3, { 400000, 800000, 1600000 }, { 100, 220, 800 } };

	table.shared_mw = power_left_out_mw(&table);
	assert_near(table.shared_mw, 50, 1e-9);
	table = power_efficient(&table);
	assert_int_equal(table.khz[0], 400000);
	assert_int_equal(power_with_shared(&table, 4).khz[0], 400000);
	assert_int_equal(power_with_shared(&table, 1).khz[0], 800000);

	table.busy_mw[0] = 120;
	assert_near(power_left_out_mw(&table), 0, 1e-9);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_efficient_speeds_lose_nothing),
		cmocka_unit_test(the_steady_speeds_hold_the_efficient_ones_and_the_cheapest_for_any_demand),
		cmocka_unit_test(a_slow_speed_that_costs_more_a_cycle_is_dropped),
		cmocka_unit_test(a_table_that_measured_nothing_keeps_the_top_speed),
		cmocka_unit_test(shared_power_is_guessed_only_for_a_model_that_shows_none),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
