// SPDX-License-Identifier: GPL-2.0-only
#include "text/units.h"

#include <errno.h>

#include "grace/limits.h"
#include "scratch.h"

#define MINUTE_NS (60 * NS_PER_S)
#define HOUR_S 3600

TEST(numbers_are_plain_decimals)
{
	static const char *const bad[] = { "", " ", "nan", "inf", "0x10", "1,5", "1 2", "1e", "two" };
	double value;

	assert_int_equal(parse_number(" 2.5e3 ", &value), 0);
	assert_near(value, 2500, 0);
	for (size_t i = 0; i < COUNT(bad); i++)
		assert_int_equal(parse_number(bad[i], &value), -EINVAL);
	assert_int_equal(parse_number("-1", &value), -ERANGE);
	assert_int_equal(parse_number("1e999", &value), -ERANGE);
	assert_near(value, 2500, 0);
}

TEST(rates)
{
	static const char *const bad[] = { "", "/", "24/", "/1001", "24/1/1", "24:1", "30 fps" };
	static const char *const out_of_range[] = { "0", "0/0", "30/0", "1/11", "1001", "-24/-1" };
	uint64_t period_ns;

	assert_true(!parse_rate("24000/1001", &period_ns) && period_ns == 41708333);
	assert_true(!parse_rate(" 50 / 2 ", &period_ns) && period_ns == 40000000);
	assert_true(!parse_rate("0.1", &period_ns) && period_ns == GRACE_PERIOD_MAX_NS);
	assert_true(!parse_rate("1000", &period_ns) && period_ns == GRACE_PERIOD_MIN_NS);
	for (size_t i = 0; i < COUNT(bad); i++)
		assert_int_equal(parse_rate(bad[i], &period_ns), -EINVAL);
	for (size_t i = 0; i < COUNT(out_of_range); i++)
		assert_int_equal(parse_rate(out_of_range[i], &period_ns), -ERANGE);
}

TEST(booleans)
{
	bool value = false;

	assert_true(!parse_boolean("Yes", &value) && value);
	assert_true(!parse_boolean("OFF", &value) && !value);
	assert_int_equal(parse_boolean("yes no", &value), -EINVAL);
	assert_int_equal(parse_boolean("", &value), -EINVAL);
}

TEST(fractions)
{
	static const char *const good[] = { "90%", "90 %", "0.9", ".9" }, *const outside[] = { "90", "0",
											       "101%",
											       "-5%" };
	double value;

	for (size_t i = 0; i < COUNT(good); i++) {
		assert_int_equal(parse_fraction(good[i], &value), 0);
		assert_near(value, 0.9, 1e-15);
		assert_int_equal(parse_fraction(outside[i], &value), -ERANGE);
	}
}

TEST(cycles)
{
	uint64_t value = 0;

	assert_true(!parse_cycles("500", &value) && value == 500);
	assert_true(!parse_cycles("12.77M", &value) && value == 12770000);
	assert_true(!parse_cycles("3 k", &value) && value == 3000);
	assert_true(!parse_cycles("2G", &value) && value == 2000000000);
	assert_int_equal(parse_cycles("12.77", &value), -EINVAL);
	assert_int_equal(parse_cycles("12MB", &value), -EINVAL);
	assert_int_equal(parse_cycles("1e30G", &value), -ERANGE);
}

TEST(durations)
{
	static const char *const same[] = {
		"2h30m",     "2h 30min", "2H30",
		"2.5 hours", "150 min",  "2:30",
		"02:30:00",  "9000s",    "2 hours, and 30 minutes",
	};
	static const char *const bad[] = { "",          "150", "h",      "30m2h", "2h2h",
					   "2 parsecs", "2:3", "2:30pm", "5ms3" };
	uint64_t value_ns = 0;

	for (size_t i = 0; i < COUNT(same); i++) {
		assert_int_equal(parse_duration(same[i], &value_ns), 0);
		assert_int_equal(value_ns, 150 * MINUTE_NS);
	}
	for (size_t i = 0; i < COUNT(bad); i++)
		assert_int_equal(parse_duration(bad[i], &value_ns), -EINVAL);
	assert_true(!parse_duration("33333µs", &value_ns) && value_ns == 33333000);
	assert_int_equal(parse_duration("2:60", &value_ns), -ERANGE);
	assert_int_equal(parse_duration("1e9 days", &value_ns), -ERANGE);
	assert_int_equal(parse_period("999us", &value_ns), -ERANGE);
	assert_int_equal(parse_period("10001ms", &value_ns), -ERANGE);
}

static uint64_t seconds_until(const char *text, time_t now)
{
	uint64_t seconds = 0;

	assert_int_equal(parse_time_of_day(text, now, &seconds), 0);
	return seconds;
}

TEST(times_of_day)
{
	static const char *const same[] = { "18:30", "6:30pm", "6:30 P.M.", "18.30", "18h30", "18:30:00" };
	static const char *const bad[] = {
		"", "6", "25:00", "13pm", "0am", "18:61", "18:30 sharp", "noon pm"
	};
	time_t ten_am = 10 * HOUR_S;
	uint64_t seconds;

	setenv("TZ", "UTC0", 1);
	for (size_t i = 0; i < COUNT(same); i++)
		assert_int_equal(seconds_until(same[i], ten_am), 8 * HOUR_S + 1800);
	for (size_t i = 0; i < COUNT(bad); i++)
		assert_true(parse_time_of_day(bad[i], ten_am, &seconds) < 0);
	assert_int_equal(seconds_until("noon", ten_am), 2 * HOUR_S);
	assert_int_equal(seconds_until("12 PM", ten_am), 2 * HOUR_S);
	assert_int_equal(seconds_until("12am", ten_am), 14 * HOUR_S);
	assert_int_equal(seconds_until("24:00", ten_am), 14 * HOUR_S);
	assert_int_equal(seconds_until("10:00", ten_am), 24 * HOUR_S);
}

TEST(the_night_that_the_clocks_go_forward_is_shorter)
{
	time_t ten_pm_on_28_march_2026 = 1774731600;

	setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", 1);
	assert_int_equal(seconds_until("8:00", ten_pm_on_28_march_2026), 9 * HOUR_S);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(numbers_are_plain_decimals),
		cmocka_unit_test(rates),
		cmocka_unit_test(booleans),
		cmocka_unit_test(fractions),
		cmocka_unit_test(cycles),
		cmocka_unit_test(durations),
		cmocka_unit_test(times_of_day),
		cmocka_unit_test(the_night_that_the_clocks_go_forward_is_shorter),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
