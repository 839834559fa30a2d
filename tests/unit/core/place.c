// SPDX-License-Identifier: GPL-2.0-only
#include "claims.h"

TEST(tasks_spread_so_that_each_gets_its_best_level)
{
	start_machine(CPUS, 0.9, 1);
	for (unsigned i = 0; i < CPUS; i++) {
		assert_true(JOIN(ALICE, { 50 * MHZ, 1 }, { 800 * MHZ, 2 }));
		claims[i].servers[0].cpu = 0;
	}
	adapt();
	assert_int_equal(only_cpu_of(&claims[0]), 0);
	for (unsigned i = 0; i < CPUS; i++)
		assert_int_equal(claims[i].level, 1);
}

TEST(a_little_cpu_gets_what_fits_on_it)
{
	start_machine(2, 0.9, 1);
	make_little_from(1);
	assert_true(JOIN(ALICE, { 200 * MHZ, 1 }));
	adapt();
	assert_int_equal(only_cpu_of(&claims[0]), 1);

	claims[0].levels = &(struct item){ 500 * MHZ, 1 };
	adapt();
	assert_int_equal(only_cpu_of(&claims[0]), 0);

	/* It may be heavy, so it is learned on the big one. */
	claims[0].levels = &(struct item){ UNKNOWN_SHARE * 1000 * MHZ, 1 };
	claims[0].unknown = true;
	adapt();
	assert_int_equal(only_cpu_of(&claims[0]), 0);
}

TEST(wobbling_demands_move_nothing)
{
	struct seed seed = { { 5 } };
	struct item levels[8];
	unsigned homes[8];

	start_machine(CPUS, 0.9, 1);
	for (unsigned i = 0; i < 8; i++) {
		assert_true(JOIN(ALICE, { 220 * MHZ, 1 }));
		adapt();
	}
	for (unsigned i = 0; i < 8; i++)
		homes[i] = only_cpu_of(&claims[i]);
	for (unsigned round = 0; round < 100; round++) {
		for (unsigned i = 0; i < 8; i++) {
			levels[i] = (struct item){ random_between(&seed, 215, 225) * MHZ, 1 };
			claims[i].levels = &levels[i];
		}
		adapt();
		for (unsigned i = 0; i < 8; i++)
			assert_int_equal(only_cpu_of(&claims[i]), homes[i]);
	}
}

TEST(moving_to_a_full_cpu_takes_nothing_from_those_there)
{
	start_machine(2, 0.9, 1);
	assert_true(JOIN(ALICE, { 600 * MHZ, 1 }));
	assert_true(JOIN(BOB, { 700 * MHZ, 1 }));
	adapt();
	claims[0].allowed = claims[1].allowed = only(only_cpu_of(&claims[1]));
	adapt();
	assert_int_equal(only_cpu_of(&claims[0]), only_cpu_of(&claims[1]));
	assert_near(claim_total(&claims[0]).budget_khz, 200 * MHZ, 0.01);
	assert_near(claim_total(&claims[1]).budget_khz, 700 * MHZ, 0.01);
}

TEST(a_task_outlasts_its_cpu_going_offline)
{
	start_machine(2, 0.9, 1);
	assert_true(JOIN(ALICE, { 600 * MHZ, 1 }));
	cpus[0].speeds = NULL;
	adapt();
	assert_true(only_cpu_of(&claims[0]) == 1 && claim_total(&claims[0]).budget_khz == 600 * MHZ);

	claims[0].allowed = only(0);
	adapt();
	assert_true(!claims[0].server_count && claim_total(&claims[0]).budget_khz == 0 &&
		    claim_total(&claims[0]).held_khz == 0);

	cpus[0].speeds = &standard_speeds;
	adapt();
	assert_true(only_cpu_of(&claims[0]) == 0 && claim_total(&claims[0]).budget_khz == 600 * MHZ);
}

TEST(when_a_cpu_goes_the_newest_is_cut_short_wherever_it_was)
{
	for (unsigned gone = 0; gone < 2; gone++)
		for (unsigned suspect = 0; suspect < 2; suspect++) {
			bool older_yields = suspect && gone == 0;

			start_machine(2, 0.9, 1);
			occupy(0, 600 * MHZ);
			occupy(1, 700 * MHZ);
			claims[0].allowed = claims[1].allowed = only(!gone);
			claims[0].suspect = suspect;
			capacity.has_changed = true;
			adapt();
			assert_near(budget_on_khz(&claims[0], !gone), (older_yields ? 200 : 600) * MHZ,
				    ROUNDING_KHZ);
			assert_near(budget_on_khz(&claims[1], !gone), (older_yields ? 700 : 300) * MHZ,
				    ROUNDING_KHZ);
		}
}

TEST(two_claims_can_swap_cpus_and_keep_what_they_hold)
{
	start_machine(2, 0.9, 1);
	occupy(0, 700 * MHZ);
	occupy(1, 700 * MHZ);
	claims[0].allowed = claims[0].reachable = only(1);
	claims[1].allowed = claims[1].reachable = only(0);
	place(claims, claim_count, &capacity);
	for (unsigned i = 0; i < 2; i++)
		assert_near(claim_total(&claims[i]).held_khz, 700 * MHZ, ROUNDING_KHZ);
}

TEST(a_wide_claim_is_divided_as_evenly_as_room_allows)
{
	start_machine(3, 0.9, 1);
	assert_true(JOIN_WIDE(ALICE, 3, { 1500 * MHZ, 1 }));
	adapt();
	for (unsigned cpu = 0; cpu < 3; cpu++)
		assert_near(budget_on_khz(&claims[0], cpu), 500 * MHZ, ROUNDING_KHZ);

	start_machine(3, 0.9, 1);
	occupy(1, 800 * MHZ);
	assert_true(JOIN_WIDE(ALICE, 3, { 1500 * MHZ, 1 }));
	adapt();
	for (unsigned cpu = 0; cpu < 3; cpu++)
		assert_near(budget_on_khz(&claims[1], cpu), (cpu == 1 ? 100 : 700) * MHZ, ROUNDING_KHZ);
}

/* The little CPUs have room for an equal part, but not for what the full one cannot take. */
TEST(a_wide_claim_does_not_move_to_where_it_would_hold_less)
{
	struct claim claim = { ALICE, only(0), &(struct item){ 700 * MHZ, 1 }, 1, &everywhere, 2 };

	start_machine(4, 0.9, 1);
	make_little_from(2);
	occupy(0, 800 * MHZ);
	assert_true(join_claim(claim));
	adapt();
	assert_near(claim_total(&claims[1]).held_khz, 700 * MHZ, ROUNDING_KHZ);
}

TEST(whole_cores_are_filled_first)
{
	for (unsigned one_clock = 0; one_clock < 2; one_clock++) {
		unsigned mask;

		start_machine(8, 0.9, 1);
		pair_cpus();
		for (unsigned cpu = 0; one_clock && cpu < 8; cpu++)
			cpus[cpu].clock = 0;
		assert_true(JOIN_WIDE(ALICE, 3, { 300 * MHZ, 1 }));
		assert_true(JOIN(BOB, { 100 * MHZ, 1 }));
		for (unsigned i = 0; i < 3; i++)
			claims[0].servers[i].cpu = i;
		claims[1].servers[0].cpu = 3;
		adapt();
		mask = cpus_of(&claims[0]) | cpus_of(&claims[1]);
		assert_int_equal((mask | mask >> 1) & 0x55, 0x55);
	}
}

TEST(a_claims_own_siblings_share_their_core)
{
	start_machine(3, 0.9, 1);
	pair_cpus();
	assert_true(JOIN_WIDE(ALICE, 3, { 2000 * MHZ, 1 }));
	adapt();
	assert_near(budget_on_khz(&claims[0], 0) + budget_on_khz(&claims[0], 1), SMT_YIELD * 900 * MHZ,
		    ROUNDING_KHZ);
	assert_false(JOIN(BOB, { 26 * MHZ, 1 }));
}

TEST(a_light_claim_avoids_a_clock_that_runs_fast)
{
	for (unsigned shared = 0; shared < 2; shared++) {
		start_machine(3, 0.9, 1);
		cpus[1].clock = shared ? 0 : 1;
		occupy(0, 800 * MHZ);
		assert_true(JOIN(ALICE, { 100 * MHZ, 1 }));
		assert_int_equal(only_cpu_of(&claims[1]), 1);
		adapt();
		assert_int_equal(only_cpu_of(&claims[1]), shared ? 2 : 1);
	}
}

/* On big CPUs 0 to 2 and little ones 3 to 5. */
static void assert_two_of_each_kind(unsigned with_parts)
{
	unsigned little_count = 0;

	assert_int_equal(claims[0].server_count, 4);
	for_each_server(server, &claims[0]) {
		little_count += server->cpu >= 3;
		assert_near(server->part, with_parts >> server->cpu & 1 ? 0.5 : 0, 1e-9);
		assert_true(server->part > 0 ? server->budget_khz > 0
					     : !server->budget_khz && server->spare_khz > 0);
	}
	assert_int_equal(little_count, 2);
}

TEST(slow_cpus_get_the_parts_if_they_fit_and_are_cheaper)
{
	start_machine(6, 0.9, 1);
	make_little_from(3);
	assert_true(JOIN_WIDE(ALICE, 2, { 600 * MHZ, 1 }));
	adapt();
	assert_two_of_each_kind(0x38);

	claim_levels[0][0].weight = 800 * MHZ;
	adapt();
	assert_two_of_each_kind(0x07);

	claim_levels[0][0].weight = 600 * MHZ;
	little_speeds = cubic_speeds(4, 400000, 500);
	adapt();
	assert_two_of_each_kind(0x07);
}

TEST(budgets_go_where_the_critical_path_fits)
{
	start_machine(6, 0.9, 1);
	make_little_from(3);
	assert_true(JOIN_WIDE(ALICE, 2, { 600 * MHZ, 1 }));
	claims[0].path_share = 0.55;
	adapt();
	assert_two_of_each_kind(0x38);
	claims[0].path_share = 0.8;
	adapt();
	assert_two_of_each_kind(0x07);
}

TEST(one_cpu_of_a_core_is_enough_of_the_other_kind)
{
	start_machine(4, 0.9, 1);
	make_little_from(2);
	cpus[1].core = cpus[1].clock = 0;
	assert_true(JOIN_WIDE(ALICE, 2, { 600 * MHZ, 1 }));
	adapt();
	assert_int_equal(cpus_of(&claims[0]), 0xc);
	assert_int_equal(claims[0].server_count, 3);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(tasks_spread_so_that_each_gets_its_best_level),
		cmocka_unit_test(a_little_cpu_gets_what_fits_on_it),
		cmocka_unit_test(wobbling_demands_move_nothing),
		cmocka_unit_test(moving_to_a_full_cpu_takes_nothing_from_those_there),
		cmocka_unit_test(a_task_outlasts_its_cpu_going_offline),
		cmocka_unit_test(when_a_cpu_goes_the_newest_is_cut_short_wherever_it_was),
		cmocka_unit_test(two_claims_can_swap_cpus_and_keep_what_they_hold),
		cmocka_unit_test(a_wide_claim_is_divided_as_evenly_as_room_allows),
		cmocka_unit_test(a_wide_claim_does_not_move_to_where_it_would_hold_less),
		cmocka_unit_test(whole_cores_are_filled_first),
		cmocka_unit_test(a_claims_own_siblings_share_their_core),
		cmocka_unit_test(a_light_claim_avoids_a_clock_that_runs_fast),
		cmocka_unit_test(slow_cpus_get_the_parts_if_they_fit_and_are_cheaper),
		cmocka_unit_test(budgets_go_where_the_critical_path_fits),
		cmocka_unit_test(one_cpu_of_a_core_is_enough_of_the_other_kind),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
