// SPDX-License-Identifier: GPL-2.0-only
#include "core/blend.h"

#include "claims.h"

/* Takes the servers' CPUs. */
#define BLEND(width, ...) \
	blend_on(width, (unsigned[]){ __VA_ARGS__ }, sizeof((unsigned[]){ __VA_ARGS__ }) / sizeof(unsigned))

static struct blend blend_on(unsigned width, const unsigned *on, unsigned count)
{
	struct claim claim = { .width = width, .server_count = count };

	for (unsigned i = 0; i < count; i++)
		claim.servers[i].cpu = on[i];
	return blend_of(&claim, &capacity);
}

/* CPUs 0 to 3 are big, and 4 to 7 little. */
static void start_two_kinds(void)
{
	start_machine(8, 0.9, 1);
	make_little_from(4);
}

static void assert_same_speeds(const struct power_table *speeds, const struct power_table *expected)
{
	assert_int_equal(speeds->count, expected->count);
	for (unsigned i = 0; i < expected->count; i++) {
		assert_int_equal(speeds->khz[i], expected->khz[i]);
		assert_near(speeds->busy_mw[i], expected->busy_mw[i], 1e-9);
	}
}

TEST(cpus_of_one_kind_keep_their_speeds)
{
	struct blend blend;

	start_two_kinds();
	blend = BLEND(3, 0, 1, 2);
	assert_same_speeds(&blend.speeds, &standard_speeds);
	assert_true(blend.width == 3 && blend.fast_count == 0 && blend.slow_top_khz == 1000000);
	assert_int_equal(BLEND(8, 0, 1).width, 2);
	blend = BLEND(0, 5);
	assert_same_speeds(&blend.speeds, &little_speeds);
	assert_int_equal(blend.width, 1);
}

TEST(ranked_cores_are_one_kind_with_the_speeds_of_the_slowest)
{
	struct power_table favoured = cubic_speeds(5, 1100000, 1200);
	struct blend blend;

	start_two_kinds();
	cpus[0].speeds = &favoured;
	blend = BLEND(2, 0, 1);
	assert_same_speeds(&blend.speeds, &standard_speeds);
	assert_int_equal(blend.fast_count, 0);
}

TEST(past_the_slow_cpus_top_speed_the_fast_ones_raise_the_mean)
{
	struct power_table all_fast = { 7,
					{ 100000, 200000, 300000, 400000, 600000, 800000, 1000000 },
					{ 10 / 64.0, 10 / 8.0, 270 / 64.0, 10, 216, 512, 1000 } };
	struct power_table half_fast = { 7,
					 { 100000, 200000, 300000, 400000, 500000, 600000, 700000 },
					 { 10 / 64.0, 10 / 8.0, 270 / 64.0, 10, 113, 261, 505 } };
	struct blend blend;

	start_two_kinds();
	blend = BLEND(2, 4, 5, 0, 1);
	assert_same_speeds(&blend.speeds, &all_fast);
	assert_true(blend.width == 2 && blend.fast_count == 2 && blend.slow_top_khz == 400000);
	blend = BLEND(4, 4, 5, 6, 7, 0, 1);
	assert_same_speeds(&blend.speeds, &half_fast);
	assert_true(blend.width == 4 && blend.fast_count == 2);
	little_speeds.shared_mw = 5;
	assert_near(BLEND(2, 4, 5, 0, 1).speeds.shared_mw, 5, 1e-9);
}

TEST(long_tables_are_thinned_and_keep_both_top_speeds)
{
	start_two_kinds();
	for (unsigned slow_count = 1; slow_count <= GRACE_SPEEDS_MAX; slow_count++)
		for (unsigned fast_count = 1; fast_count <= GRACE_SPEEDS_MAX; fast_count++) {
			struct power_table speeds;
			unsigned slow_kept = 0;

			little_speeds = cubic_speeds(slow_count, 100000, 0.1);
			standard_speeds = cubic_speeds(fast_count, 4000000, 64000);
			speeds = BLEND(2, 0, 1, 4, 5).speeds;
			assert_in_range(speeds.count, 2, GRACE_SPEEDS_MAX);
			for (unsigned i = 0; i < speeds.count; i++) {
				assert_true(!i || speeds.khz[i] > speeds.khz[i - 1]);
				slow_kept += speeds.khz[i] <= 100000;
			}
			assert_in_range(slow_kept, (slow_count + 1) / 2, slow_count);
			assert_in_range(speeds.count - slow_kept, (fast_count + 1) / 2, fast_count);
			assert_int_equal(speeds.khz[slow_kept - 1], 100000);
			assert_int_equal(speeds.khz[speeds.count - 1], 4000000);
		}
}

TEST(the_fast_servers_come_first_and_each_kind_keeps_its_order)
{
	static const unsigned mixed[] = { 1, 3, 0, 2, 4 }, alike[] = { 0, 1, 2 };
	struct blend blend;

	start_two_kinds();
	blend = BLEND(3, 6, 2, 4, 0, 5);
	assert_memory_equal(blend.order, mixed, sizeof(mixed));
	blend = BLEND(3, 2, 0, 1);
	assert_memory_equal(blend.order, alike, sizeof(alike));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(cpus_of_one_kind_keep_their_speeds),
		cmocka_unit_test(ranked_cores_are_one_kind_with_the_speeds_of_the_slowest),
		cmocka_unit_test(past_the_slow_cpus_top_speed_the_fast_ones_raise_the_mean),
		cmocka_unit_test(long_tables_are_thinned_and_keep_both_top_speeds),
		cmocka_unit_test(the_fast_servers_come_first_and_each_kind_keeps_its_order),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
