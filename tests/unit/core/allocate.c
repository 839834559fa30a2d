// SPDX-License-Identifier: GPL-2.0-only
#include "brute.h"
#include "claims.h"
#include "scratch.h"
#include "text/plan_file.h"

static struct item chosen_sum(void)
{
	struct item sum = { 0 };

	for (const struct claim *claim = claims; claim < claims + claim_count; claim++) {
		sum.weight += claim_total(claim).budget_khz;
		sum.value += claim->levels[claim->level].value;
	}
	return sum;
}

static bool join_at_random(struct seed *seed, uid_t uid)
{
	unsigned count = 1 + random_below(seed, LEVELS_MAX);
	struct item levels[LEVELS_MAX];

	for (unsigned i = 0; i < count; i++) {
		levels[i].weight = random_between(seed, 20, 400) * MHZ;
		levels[i].value = log10(levels[i].weight) + random_between(seed, 0, 0.2);
	}
	return join(uid, levels, count);
}

TEST(the_thesis_tasks_get_its_levels)
{
	struct plan_file plan;

	assert_int_equal(plan_file_read(&plan, source_path("tests/data/thesis-tasks.ini"), &problem), 0);
	start_machine(1, plan.max_utilization, 1);
	for (const struct plan_task *task = plan.tasks; task < plan.tasks + plan.task_count; task++) {
		struct item levels[LEVELS_MAX];

		for (unsigned i = 0; i < task->level_count; i++)
			levels[i] = (struct item){ 1e6 * task->levels[i].cycles / task->levels[i].period_ns,
						   task->levels[i].utility };
		assert_true(join(ALICE, levels, task->level_count));
	}
	adapt();
	assert_string_equal(plan.tasks[0].levels[claims[0].level].name, "color2");
	assert_string_equal(plan.tasks[1].levels[claims[1].level].name, "q31");
	assert_near(chosen_sum().value, 7.458, 1e-9);
	assert_near(chosen_sum().weight / MHZ, 963.0, 0.05);

	claim_count--;
	adapt();
	assert_string_equal(plan.tasks[0].levels[claims[0].level].name, "color");
	assert_string_equal(plan.tasks[1].levels[claims[1].level].name, "q5");
	assert_near(chosen_sum().value, 5.375, 1e-9);
	assert_near(chosen_sum().weight / MHZ, 995.8, 0.05);
	plan_file_free(&plan);
}

TEST(one_user_on_one_cpu_equals_brute_force)
{
	struct seed seed = { { 3 } };

	for (unsigned round = 0; round < 1000; round++) {
		double user_share = random_between(&seed, 0.5, 1);
		struct shelf groups[CLAIMS_MAX] = { 0 };

		start_machine(1, 0.9, user_share);
		for (unsigned tries = 2 + random_below(&seed, 5); tries--;)
			join_at_random(&seed, ALICE);
		for (unsigned i = 0; i < claim_count; i++)
			groups[i] = (struct shelf){ claims[i].levels, claims[i].level_count };
		adapt();
		assert_near(chosen_sum().value,
			    brute_force_value(groups, claim_count, fmin(user_share, 0.9) * 1000 * MHZ), 1e-9);
	}
}

static void assert_within_limits(void)
{
	double cpu_khz[CPUS] = { 0 }, user_khz[3] = { 0 };

	for (const struct claim *claim = claims; claim < claims + claim_count; claim++) {
		const struct claim_server *server = claim->servers;

		assert_in_range(only_cpu_of(claim), 0, capacity.cpu_count - 1);
		assert_true(server->spare_khz >= 0 && server->budget_khz >= server->held_khz);
		cpu_khz[server->cpu] += server->budget_khz + server->spare_khz;
		user_khz[claim->uid] += server->budget_khz + server->spare_khz;
	}
	for (unsigned cpu = 0; cpu < CPUS; cpu++)
		assert_true(cpu_khz[cpu] <= capacity.max_utilization * 1000 * MHZ + ROUNDING_KHZ);
	for (uid_t uid = 1; uid < COUNT(user_khz); uid++)
		assert_true(user_khz[uid] <=
			    capacity.user_share * capacity.cpu_count * 1000 * MHZ + ROUNDING_KHZ);
}

TEST(no_cpu_or_user_is_overbooked_and_nobody_loses_what_they_hold)
{
	struct seed seed = { { 4 } };

	for (unsigned round = 0; round < 400; round++) {
		struct item grown = { random_between(&seed, 400, 2000) * MHZ, 1e9 };
		double held_khz[CLAIMS_MAX] = { 0 };

		start_machine(1 + round % CPUS, 0.9, random_between(&seed, 0.45, 0.9));
		capacity.upgrade_share = round % 3 ? 1 : random_between(&seed, 0, 1);
		for (unsigned tries = 1 + random_below(&seed, CLAIMS_MAX); tries--;) {
			if (!join_at_random(&seed, random_below(&seed, 3)))
				continue;
			claims[claim_count - 1].unknown = !random_below(&seed, 6);
			held_khz[claim_count - 1] = claim_total(&claims[claim_count - 1]).held_khz;
			adapt();
			assert_within_limits();
		}

		/* The oldest task turns out to need far more than it was admitted with. */
		claims[0].levels = &grown;
		claims[0].level_count = 1;
		claims[0].suspect = round & 4;
		adapt();
		assert_within_limits();
		for (unsigned i = 0; i < claim_count; i++)
			assert_true(claim_total(&claims[i]).budget_khz >= held_khz[i] - ROUNDING_KHZ);
	}
}

TEST(a_newcomer_costs_a_level_until_it_leaves)
{
	start_machine(1, 0.9, 1);
	assert_true(JOIN(ALICE, { 300 * MHZ, 1 }, { 800 * MHZ, 2 }));
	adapt();
	assert_int_equal(claims[0].level, 1);
	assert_true(JOIN(BOB, { 400 * MHZ, 1 }));
	adapt();
	assert_true(claims[0].level == 0 && claim_total(&claims[0]).budget_khz == 300 * MHZ);
	claim_count--;
	adapt();
	assert_true(claims[0].level == 1 && claim_total(&claims[0]).budget_khz == 800 * MHZ);
}

TEST(a_huge_utility_buys_nothing_from_another_user)
{
	start_machine(1, 0.9, 1);
	assert_true(JOIN(ALICE, { 100 * MHZ, 1 }, { 400 * MHZ, 1e8 }, { 800 * MHZ, 1e9 }));
	assert_true(JOIN(BOB, { 100 * MHZ, 1 }, { 400 * MHZ, 1.1 }));
	adapt();
	assert_true(claims[0].level == 1 && claims[1].level == 1);
}

TEST(upgrade_share_limits_only_the_better_levels)
{
	start_machine(1, 1, 1);
	assert_true(JOIN(ALICE, { 200 * MHZ, 1 }, { 500 * MHZ, 2 }, { 900 * MHZ, 3 }));
	capacity.upgrade_share = 0.6;
	adapt();
	assert_int_equal(claims[0].level, 1);
	capacity.upgrade_share = 0;
	adapt();
	assert_true(claims[0].level == 0 && claim_total(&claims[0]).budget_khz == 200 * MHZ);
}

TEST(an_unknown_task_gets_most_of_what_is_left_and_holds_none_of_it)
{
	start_machine(1, 0.9, 1);
	assert_true(JOIN(ALICE, { 400 * MHZ, 1 }));
	assert_true(JOIN(BOB, { UNKNOWN_SHARE * 1000 * MHZ, 1 }));
	claims[1].unknown = true;
	adapt();
	assert_near(claim_total(&claims[0]).budget_khz, 400 * MHZ, 0);
	assert_in_range(claim_total(&claims[1]).budget_khz, 250 * MHZ, 500 * MHZ);
	assert_true(JOIN(ALICE, { 490 * MHZ, 1 }));
}

TEST(a_suspect_grows_after_everyone_else)
{
	start_machine(1, 0.9, 1);
	assert_true(JOIN(ALICE, { 100 * MHZ, 1 }));
	assert_true(JOIN(BOB, { 100 * MHZ, 1 }));
	claims[0].levels = claims[1].levels = &(struct item){ 700 * MHZ, 1 };
	claims[0].suspect = true;
	adapt();
	assert_near(claim_total(&claims[1]).budget_khz, 700 * MHZ, ROUNDING_KHZ);
	assert_in_range(claim_total(&claims[0]).budget_khz, 100 * MHZ, 200 * MHZ);
}

TEST(a_level_whose_critical_path_outlasts_a_cpu_is_not_chosen)
{
	static const struct {
		double path_share;
		unsigned level;
	} cases[] = { { 0, 2 }, { 0.25, 2 }, { 0.4, 1 }, { 0.6, 0 }, { 1, 0 } };

	start_machine(4, 0.9, 1);
	assert_true(JOIN_WIDE(ALICE, 4, { 1000 * MHZ, 1 }, { 2000 * MHZ, 2 }, { 3000 * MHZ, 3 }));
	for (unsigned i = 0; i < COUNT(cases); i++) {
		claims[0].path_share = cases[i].path_share;
		adapt();
		assert_int_equal(claims[0].level, cases[i].level);
		assert_near(claim_total(&claims[0]).budget_khz, claims[0].levels[cases[i].level].weight,
			    ROUNDING_KHZ);
	}
}

TEST(a_wide_claim_has_the_level_that_its_fullest_cpu_allows)
{
	for (unsigned full = 0; full < 2; full++) {
		start_machine(2, 0.9, 1);
		assert_true(JOIN_WIDE(ALICE, 2, { 200 * MHZ, 1 }, { 600 * MHZ, 2 }, { 1600 * MHZ, 3 }));
		occupy(full, 500 * MHZ);
		assert_int_equal(allocate(claims, claim_count, &capacity), 0);
		assert_int_equal(claims[0].level, 1);
		for (unsigned cpu = 0; cpu < 2; cpu++)
			assert_near(budget_on_khz(&claims[0], cpu), 300 * MHZ, ROUNDING_KHZ);
	}
}

TEST(a_wide_claims_level_stays_within_its_users_share)
{
	start_machine(4, 0.9, 0.5);
	assert_true(JOIN_WIDE(ALICE, 4, { 1000 * MHZ, 1 }, { 2000 * MHZ, 2 }, { 2100 * MHZ, 3 }));
	adapt();
	assert_int_equal(claims[0].level, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_thesis_tasks_get_its_levels),
		cmocka_unit_test(one_user_on_one_cpu_equals_brute_force),
		cmocka_unit_test(no_cpu_or_user_is_overbooked_and_nobody_loses_what_they_hold),
		cmocka_unit_test(a_newcomer_costs_a_level_until_it_leaves),
		cmocka_unit_test(a_huge_utility_buys_nothing_from_another_user),
		cmocka_unit_test(upgrade_share_limits_only_the_better_levels),
		cmocka_unit_test(an_unknown_task_gets_most_of_what_is_left_and_holds_none_of_it),
		cmocka_unit_test(a_suspect_grows_after_everyone_else),
		cmocka_unit_test(a_level_whose_critical_path_outlasts_a_cpu_is_not_chosen),
		cmocka_unit_test(a_wide_claim_has_the_level_that_its_fullest_cpu_allows),
		cmocka_unit_test(a_wide_claims_level_stays_within_its_users_share),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
