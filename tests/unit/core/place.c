// SPDX-License-Identifier: GPL-2.0-only
#include "claims.h"

#define ROOT 0
#define ALICE 1000
#define BOB 1001

static void assert_refusal(unsigned why, double need_mhz, double free_mhz)
{
	assert_int_equal(refusal.why, why);
	assert_near(refusal.need_khz / MHZ, need_mhz, 1e-6);
	assert_near(refusal.free_khz / MHZ, free_mhz, 1e-6);
}

static const cpu_set_t *only(unsigned cpu)
{
	static cpu_set_t sets[CPUS];

	CPU_SET(cpu, &sets[cpu]);
	return &sets[cpu];
}

TEST(a_refusal_says_what_is_short)
{
	start_machine(2, 0.9, 0.5);
	assert_true(JOIN(ALICE, { 600 * MHZ, 1 }));
	assert_false(JOIN(ALICE, { 800 * MHZ, 2 }, { 401 * MHZ, 1 }));
	assert_refusal(REFUSED_USER_SHARE, 401, 400);
	assert_true(JOIN(BOB, { 700 * MHZ, 1 }));

	/* 500 MHz are free, but not on one CPU. */
	assert_false(JOIN(ROOT, { 301 * MHZ, 1 }));
	assert_refusal(REFUSED_CPU_FULL, 301, 300);
	assert_true(JOIN(ROOT, { 300 * MHZ, 1 }));

	cpus[0] = cpus[1] = NULL;
	assert_false(JOIN(ROOT, { 1 * MHZ, 1 }));
	assert_refusal(REFUSED_NO_CPU, 1, 0);
}

TEST(root_has_no_user_share)
{
	start_machine(1, 0.9, 0.1);
	assert_true(JOIN(ROOT, { 900 * MHZ, 1 }));
}

TEST(tasks_spread_so_that_each_gets_its_best_level)
{
	start_machine(CPUS, 0.9, 1);
	for (unsigned i = 0; i < CPUS; i++) {
		assert_true(JOIN(ALICE, { 50 * MHZ, 1 }, { 800 * MHZ, 2 }));
		claims[i].cpu = 0;
	}
	adapt();
	assert_int_equal(claims[0].cpu, 0);
	for (unsigned i = 0; i < CPUS; i++)
		assert_int_equal(claims[i].level, 1);
}

TEST(a_little_cpu_gets_what_fits_on_it)
{
	struct power_table little = cubic_speeds(4, 400000, 10);

	start_machine(2, 0.9, 1);
	cpus[1] = &little;
	assert_true(JOIN(ALICE, { 200 * MHZ, 1 }));
	adapt();
	assert_int_equal(claims[0].cpu, 1);

	claims[0].levels = &(struct item){ 500 * MHZ, 1 };
	adapt();
	assert_int_equal(claims[0].cpu, 0);

	/* It may be heavy, so it is learned on the big one. */
	claims[0].levels = &(struct item){ UNKNOWN_SHARE * 1000 * MHZ, 1 };
	claims[0].unknown = true;
	adapt();
	assert_int_equal(claims[0].cpu, 0);
}

TEST(wobbling_demands_move_nothing)
{
	struct seed seed = { { 5 } };
	struct item levels[8];
	int homes[8];

	start_machine(CPUS, 0.9, 1);
	for (unsigned i = 0; i < 8; i++) {
		assert_true(JOIN(ALICE, { 220 * MHZ, 1 }));
		adapt();
	}
	for (unsigned i = 0; i < 8; i++)
		homes[i] = claims[i].cpu;
	for (unsigned round = 0; round < 100; round++) {
		for (unsigned i = 0; i < 8; i++) {
			levels[i] = (struct item){ random_between(&seed, 215, 225) * MHZ, 1 };
			claims[i].levels = &levels[i];
		}
		adapt();
		for (unsigned i = 0; i < 8; i++)
			assert_int_equal(claims[i].cpu, homes[i]);
	}
}

TEST(moving_to_a_full_cpu_takes_nothing_from_those_there)
{
	start_machine(2, 0.9, 1);
	assert_true(JOIN(ALICE, { 600 * MHZ, 1 }));
	assert_true(JOIN(BOB, { 700 * MHZ, 1 }));
	adapt();
	claims[0].allowed = claims[1].allowed = only(claims[1].cpu);
	adapt();
	assert_int_equal(claims[0].cpu, claims[1].cpu);
	assert_near(claims[0].budget_khz, 200 * MHZ, 0.01);
	assert_near(claims[1].budget_khz, 700 * MHZ, 0.01);
}

TEST(a_task_outlasts_its_cpu_going_offline)
{
	start_machine(2, 0.9, 1);
	assert_true(JOIN(ALICE, { 600 * MHZ, 1 }));
	cpus[0] = NULL;
	adapt();
	assert_true(claims[0].cpu == 1 && claims[0].budget_khz == 600 * MHZ);

	claims[0].allowed = only(0);
	adapt();
	assert_true(claims[0].cpu == -1 && claims[0].budget_khz == 0 && claims[0].held_khz == 0);

	cpus[0] = &standard_speeds;
	adapt();
	assert_true(claims[0].cpu == 0 && claims[0].budget_khz == 600 * MHZ);
}

TEST(a_guess_admits_a_newcomer_but_gives_it_nothing_to_hold)
{
	start_machine(1, 0.9, 1);
	assert_true(JOIN(ALICE, { 600 * MHZ, 1 }));
	assert_false(JOIN(BOB, { 500 * MHZ, 1 }));
	claims[0].guessed = true;
	assert_false(JOIN(BOB, { 800 * MHZ, 1 }));
	assert_true(JOIN(BOB, { 500 * MHZ, 1 }));
	assert_near(claims[0].held_khz / MHZ, 600, 1e-6);
	assert_near(claims[1].held_khz / MHZ, 300, 1e-6);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_refusal_says_what_is_short),
		cmocka_unit_test(root_has_no_user_share),
		cmocka_unit_test(tasks_spread_so_that_each_gets_its_best_level),
		cmocka_unit_test(a_little_cpu_gets_what_fits_on_it),
		cmocka_unit_test(wobbling_demands_move_nothing),
		cmocka_unit_test(moving_to_a_full_cpu_takes_nothing_from_those_there),
		cmocka_unit_test(a_task_outlasts_its_cpu_going_offline),
		cmocka_unit_test(a_guess_admits_a_newcomer_but_gives_it_nothing_to_hold),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
