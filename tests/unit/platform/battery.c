// SPDX-License-Identifier: GPL-2.0-only
#include "platform/battery.h"

#include <sys/stat.h>

#include "platform/sysfs.h"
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

TEST(odd_reports_of_the_charger)
{
	static const struct {
		const char *pack, *mains_online, *usb_online; /* NULL if there is no such adapter */
		bool on_mains;
	} cases[] = {
		{ "status=Discharging current_now=0", "1", NULL, true },
		{ "status=Discharging current_now=1000", "1", NULL, true },
		{ "status=Discharging power_now=0", "0", "1", true },
		{ "status=Discharging charge_control_end_threshold=80", "1", NULL, true },
		{ "status=Discharging capacity=100", NULL, "2", true },
		{ "status=Not+charging", NULL, NULL, true },
		{ "status=Not+charging", "0", "1", true },
		{ "status=Unknown", "1", "0", true },
		{ "status=Unknown current_now=900000", "1", NULL, true },
		{ "status=Unknown power_now=0 charge_control_end_threshold=80", NULL, NULL, true },
		{ "status=Charging", "0", "0", true },

		/* A charger that is too weak, or a port that has missed the unplugging */
		{ "status=Discharging current_now=-300000 charge_control_end_threshold=80", "1", NULL,
		  false },
		{ "status=Discharging power_now=0 current_now=300000", NULL, "1", false },
		{ "status=Discharging power_now=9000000", "0", "1", false },
		{ "status=Discharging charge_control_end_threshold=60", "1", NULL, false },

		{ "status=Discharging current_now=0", "0", "0", false },
		{ "status=Discharging current_now=0 capacity=100", NULL, NULL, false },
		{ "status=Not+charging", "0", NULL, false },
		{ "status=Unknown", "0", NULL, false },
		{ "status=Unknown power_now=0", NULL, NULL, false },
	};

	for (size_t i = 0; i < COUNT(cases); i++) {
		struct path root = path_of("%zu", i), pack = path_of("%zu/" SUPPLIES "BAT0", i);

		put_values(pack.text, "type=Battery capacity=80 voltage_now=16300000");
		put_values(pack.text, cases[i].pack);
		if (cases[i].mains_online)
			put_values(path_of("%zu/" SUPPLIES "AC", i).text,
				   path_of("type=Mains online=%s", cases[i].mains_online).text);
		if (cases[i].usb_online)
			put_values(path_of("%zu/" SUPPLIES "ucsi-source-psy-USBC000:001", i).text,
				   path_of("type=USB online=%s", cases[i].usb_online).text);
		if (battery_read(root.text).on_mains != cases[i].on_mains)
			fail_msg("case %zu: %s", i, cases[i].pack);
	}
}

TEST(a_pack_that_waits_its_turn_hides_no_drain)
{
	put_values(SUPPLIES "AC", "type=Mains online=0");
	put_values(SUPPLIES "BAT0", "type=Battery status=Unknown capacity=50");
	assert_near(with_pack("status=Discharging power_now=7000000").power_w, 7, 1e-9);
	assert_near(with_pack("status=Unknown").power_w, 7, 1e-9);
}

TEST(averages_stand_in_for_present_readings)
{
	struct battery battery = with_pack("status=Discharging charge_avg=2000000 charge_full=4000000 "
					   "voltage_avg=10000000 current_avg=-500000");

	assert_near(battery.energy_wh, 20, 1e-9);
	assert_near(battery.power_w, 5, 1e-9);
	battery = with_pack("energy_avg=21000000 power_avg=6000000");
	assert_true(battery.energy_wh == 21 && battery.power_w == 6 && !battery.estimated);
	battery = with_pack("energy_now=22000000 power_now=7000000");
	assert_true(battery.energy_wh == 22 && battery.power_w == 7);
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
		SCRATCH_TEST(odd_reports_of_the_charger),
		SCRATCH_TEST(a_pack_that_waits_its_turn_hides_no_drain),
		SCRATCH_TEST(averages_stand_in_for_present_readings),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
