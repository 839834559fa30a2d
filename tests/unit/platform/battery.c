// SPDX-License-Identifier: GPL-2.0-only
#include "platform/battery.h"

#include <sys/stat.h>

#include "scratch.h"

#define SUPPLIES "class/power_supply/"

static struct battery with_pack(const char *settings)
{
	put_values(SUPPLIES "CMB1", "type=Battery");
	put_values(SUPPLIES "CMB1", settings);
	return battery_read(".");
}

TEST(charge_counts_at_the_design_voltage)
{
	struct battery battery =
		with_pack("status=Discharging charge_now=4723000 charge_full=4804000 "
			  "voltage_min_design=11400000 voltage_now=12600000 current_now=756000");

	assert_true(battery.present && !battery.on_mains && !battery.estimated);
	assert_near(battery.energy_wh, 53.8, 0.05);
	assert_near(battery.power_w, 9.53, 0.005);
}

TEST(two_packs_are_summed)
{
	struct battery battery;

	put_values(SUPPLIES "BAT1", "type=Battery energy_now=0 energy_full=71000000");
	battery = with_pack("energy_now=23500000 energy_full=25000000");
	assert_near(battery.energy_wh, 23.5, 1e-9);
	assert_near(battery.percent, 24.48, 0.01);
}

TEST(a_mouse_and_an_empty_bay_are_ignored)
{
	struct battery battery;

	put_values(SUPPLIES "BAT0", "type=Battery present=0");
	put_values(SUPPLIES "hidpp_battery_0", "type=Battery scope=Device status=Discharging capacity=55");
	battery = battery_read(".");
	assert_true(!battery.present && battery.on_mains && isnan(battery.percent) &&
		    isnan(battery.energy_wh));
	assert_near(with_pack("capacity=80").percent, 80, 0);
}

TEST(direction_comes_from_the_status)
{
	assert_near(with_pack("status=Discharging current_now=-928000 voltage_now=3872000 charge_now=4816448")
			    .power_w,
		    3.59, 0.005);
	assert_near(with_pack("current_now=928000").power_w, 3.59, 0.005);
	assert_true(isnan(with_pack("status=Charging current_now=-928000").power_w));
	assert_true(battery_read(".").on_mains);
}

TEST(a_percentage_of_a_known_size_is_an_estimate)
{
	struct battery battery = with_pack("capacity=96 charge_full=9800000 voltage_now=4151000");

	assert_true(battery.estimated);
	assert_near(battery.energy_wh, 9.408 * 4.151, 1e-9);
}

TEST(a_percentage_alone_gives_no_energy)
{
	struct battery battery = with_pack("capacity=36");

	assert_near(battery.percent, 36, 0);
	assert_true(isnan(battery.energy_wh) && !battery.estimated && !battery.on_mains);
}

TEST(a_failed_read_is_unknown_and_never_zero)
{
	struct battery battery;

	with_pack("status=Discharging energy_full=50000000 capacity= power_now=0");
	assert_int_equal(mkdir(SUPPLIES "CMB1/energy_now", 0755), 0); /* it opens, and then read fails */
	battery = battery_read(".");
	assert_true(battery.present && isnan(battery.energy_wh) && isnan(battery.percent) &&
		    isnan(battery.power_w));

	put_values(SUPPLIES "BAT1", "type=Battery energy_now=1000000 energy_full=2000000");
	assert_true(isnan(battery_read(".").energy_wh));
}

TEST(an_impossible_reading_is_dropped_and_not_remembered)
{
	assert_true(isnan(with_pack("energy_full=50000000 energy_now=655350000").energy_wh));
	assert_true(isnan(with_pack("energy_now=-1000 capacity=255").percent));
	assert_near(with_pack("energy_now=655350000 capacity=40").energy_wh, 20, 1e-9);
	assert_near(with_pack("energy_now=51000000").percent, 100, 0);
	assert_near(with_pack("energy_now=19500000").energy_wh, 19.5, 1e-9);
}

TEST(mains_needs_an_adapter_that_keeps_up)
{
	put_values(SUPPLIES "ADP1", "type=Mains online=1");
	assert_true(with_pack("status=Not+charging").on_mains);
	assert_false(with_pack("status=Discharging").on_mains);
	put_values(SUPPLIES "ADP1", "online=0");
	assert_false(with_pack("status=Full").on_mains);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCRATCH_TEST(charge_counts_at_the_design_voltage),
		SCRATCH_TEST(two_packs_are_summed),
		SCRATCH_TEST(a_mouse_and_an_empty_bay_are_ignored),
		SCRATCH_TEST(direction_comes_from_the_status),
		SCRATCH_TEST(a_percentage_of_a_known_size_is_an_estimate),
		SCRATCH_TEST(a_percentage_alone_gives_no_energy),
		SCRATCH_TEST(a_failed_read_is_unknown_and_never_zero),
		SCRATCH_TEST(an_impossible_reading_is_dropped_and_not_remembered),
		SCRATCH_TEST(mains_needs_an_adapter_that_keeps_up),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
