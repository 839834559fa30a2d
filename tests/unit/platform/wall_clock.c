// SPDX-License-Identifier: GPL-2.0-only
#include "platform/wall_clock.h"

#include <stdlib.h>

#include "unit.h"

#define HOUR_S INT64_C(3600)
#define DAY_S (24 * HOUR_S)
#define BERLIN "CET-1CEST,M3.5.0,M10.5.0/3"
#define NEW_YEAR_2026 1767225600
#define NOON (NEW_YEAR_2026 + 12 * HOUR_S)

/* Asks at noon in UTC for 14:00. Then the clock is moved, and the zone changed. */
static int64_t left_after(int64_t step_s, const char *zone)
{
	int64_t face, left_s;

	setenv("TZ", "UTC0", 1);
	face = wall_clock_face(NOON + 2 * HOUR_S);
	setenv("TZ", zone, 1);
	left_s = wall_clock_left_s(&face, NOON + step_s, 2 * HOUR_S);
	assert_int_equal(wall_clock_face(NOON + step_s + left_s) % DAY_S, 14 * HOUR_S);
	assert_int_equal(wall_clock_left_s(&face, NOON + step_s + 1, left_s - 1), left_s - 1);
	return left_s;
}

TEST(a_corrected_clock_is_followed)
{
	assert_int_equal(left_after(0, "UTC0"), 2 * HOUR_S);
	assert_int_equal(left_after(5400, "UTC0"), 1800);
	assert_int_equal(left_after(-13 * HOUR_S, "UTC0"), 15 * HOUR_S);
	assert_int_equal(left_after(3 * HOUR_S, "UTC0"), -HOUR_S);
}

TEST(a_corrected_date_keeps_the_time_of_day)
{
	for (int64_t days = -20000; days <= 20000; days += 4000)
		assert_int_equal(left_after(days * DAY_S + HOUR_S, "UTC0"), HOUR_S);
	assert_int_equal(left_after(-23 * HOUR_S, "UTC0"), HOUR_S);
	assert_int_equal(left_after(200 * DAY_S - 2 * HOUR_S, BERLIN), 2 * HOUR_S);
}

TEST(a_new_zone_is_followed)
{
	assert_int_equal(left_after(0, BERLIN), HOUR_S);
	assert_int_equal(left_after(0, "EST5"), 7 * HOUR_S);
	assert_true(left_after(0, "IST-5:30") < 0);
}

TEST(days_in_suspend_are_no_wrong_date)
{
	int64_t face;

	setenv("TZ", "UTC0", 1);
	face = wall_clock_face(NOON + HOUR_S);
	assert_int_equal(wall_clock_left_s(&face, NOON + 3 * DAY_S, HOUR_S - 3 * DAY_S), HOUR_S - 3 * DAY_S);
}

/* Through both changes of the clocks, and the hour that is shown twice. */
TEST(a_true_clock_moves_no_end)
{
	setenv("TZ", BERLIN, 1);
	for (time_t end = NEW_YEAR_2026; end < NEW_YEAR_2026 + 365 * DAY_S; end += 1800)
		for (int64_t left_s = 0; left_s <= DAY_S; left_s += DAY_S / 2) {
			int64_t face = wall_clock_face(end);

			assert_int_equal(wall_clock_left_s(&face, end - left_s, left_s), left_s);
		}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_corrected_clock_is_followed),
		cmocka_unit_test(a_corrected_date_keeps_the_time_of_day),
		cmocka_unit_test(a_new_zone_is_followed),
		cmocka_unit_test(days_in_suspend_are_no_wrong_date),
		cmocka_unit_test(a_true_clock_moves_no_end),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
