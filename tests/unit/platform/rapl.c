// SPDX-License-Identifier: GPL-2.0-only
#include "platform/rapl.h"

#include <errno.h>

#include "scratch.h"

#define ZONES "class/powercap/"

static struct rapl rapl;

static double spent_j(void)
{
	double joules = NAN;

	assert_int_equal(rapl_read(&rapl, &joules, &problem), 0);
	return joules;
}

TEST(a_wrap_loses_nothing)
{
	put_values(ZONES "intel-rapl:0",
		   "name=package-0 max_energy_range_uj=262143999938 energy_uj=262142999938");
	assert_int_equal(rapl_open(&rapl, ".", &problem), 0);
	put_values(ZONES "intel-rapl:0", "energy_uj=2000000");
	assert_near(spent_j(), 3, 1e-9);
	assert_near(spent_j(), 3, 1e-9);
}

TEST(a_wrap_with_no_range_is_not_negative)
{
	put_values(ZONES "intel-rapl:0", "name=psys energy_uj=5000000");
	assert_int_equal(rapl_open(&rapl, ".", &problem), 0);
	put_values(ZONES "intel-rapl:0", "energy_uj=1000000");
	assert_near(spent_j(), 0, 0);
}

TEST(nested_and_mirrored_zones_count_once)
{
	static const char *const zones[][2] = {
		{ ZONES "intel-rapl:0", "name=package-0 energy_uj=0" },
		{ ZONES "intel-rapl:0:0", "name=core energy_uj=0" },
		{ ZONES "intel-rapl:1", "name=package-1 energy_uj=0" },
		{ ZONES "intel-rapl:2", "name=psys energy_uj=0" },
		{ ZONES "intel-rapl-mmio:0", "name=package-0 energy_uj=0" },
	};

	for (size_t i = 0; i < COUNT(zones); i++)
		put_values(zones[i][0], zones[i][1]);
	assert_int_equal(rapl_open(&rapl, ".", &problem), 0);
	for (size_t i = 0; i < COUNT(zones); i++)
		put_values(zones[i][0], "energy_uj=1000000");
	assert_near(spent_j(), 2, 1e-9);
}

TEST(absent_or_unreadable_is_one_line)
{
	assert_int_equal(rapl_open(&rapl, ".", &problem), -ENODEV);
	assert_problem_says("modprobe");
	put_values(ZONES "intel-rapl:0", "name=package-0 energy_uj=");
	assert_int_equal(rapl_open(&rapl, ".", &problem), -ENODATA);
	assert_problem_says("cannot read the RAPL counter intel-rapl:0");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCRATCH_TEST(a_wrap_loses_nothing),
		SCRATCH_TEST(a_wrap_with_no_range_is_not_negative),
		SCRATCH_TEST(nested_and_mirrored_zones_count_once),
		SCRATCH_TEST(absent_or_unreadable_is_one_line),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
