// SPDX-License-Identifier: GPL-2.0-only
#include "core/levels.h"

#include "unit.h"

#define MS NS_PER_MS

static struct level levels[GRACE_LEVELS_MAX];
static unsigned level_count;

#define DECLARE(...)                             \
	declare((struct level[]){ __VA_ARGS__ }, \
		sizeof((struct level[]){ __VA_ARGS__ }) / sizeof(struct level))

static void declare(const struct level *declared, unsigned count)
{
	for (level_count = 0; level_count < count; level_count++)
		levels[level_count] = declared[level_count];
	levels_declare(levels, count);
}

static bool learn(unsigned running, double kcycles, bool settled)
{
	struct demand seen = { kcycles, kcycles / 2, { [SHAPE_POINTS - 1] = kcycles } };

	return levels_learn(levels, level_count, running, &seen, settled);
}

static void assert_level(unsigned index, const char *source, double kcycles)
{
	assert_string_equal(source_name(levels[index].source), source);
	assert_near(levels[index].demand.budget_kcycles, kcycles, 1e-6);
	assert_near(levels[index].demand.shape_kcycles[SHAPE_POINTS - 1], kcycles, 0.1 * kcycles);
}

TEST(equation_7_2_gives_the_utilities_of_table_7_2)
{
	DECLARE({ "gray", 0, 50 * MS, 12770000 }, { "q5", 0, 150 * MS, 90180000 },
		{ "own", 7, 40 * MS, 1000 }, { "tiny", 0, 40 * MS, 1000 });
	assert_near(level_khz(&levels[0]), 255400, 1e-6);
	assert_near(level_utility(levels, 0), 2.407, 0.0005);
	assert_near(level_utility(levels, 1), 2.779, 0.0005);
	assert_near(level_utility(levels, 2), 7, 0);
	assert_near(level_utility(levels, 3), 0, 1e-6);
}

TEST(with_nothing_to_go_by_the_last_level_is_best)
{
	DECLARE({ "a", 0, 40 * MS }, { "b", 0, 40 * MS });
	assert_level(0, "unknown", 0);
	assert_true(level_utility(levels, 1) > level_utility(levels, 0));
	learn(1, 8000, false);
	assert_true(level_khz(&levels[0]) < level_khz(&levels[1]));
}

TEST(declared_cycles_give_the_ratios_and_a_run_gives_the_scale)
{
	DECLARE({ "low", 1, 40 * MS, 2000000 }, { "high", 2, 40 * MS, 6000000 });
	assert_level(0, "declared", 2000);
	assert_level(1, "declared", 6000);
	assert_true(learn(1, 9000, false));
	assert_level(0, "estimated", 3000);
	assert_level(1, "learned", 9000);
}

TEST(undeclared_levels_are_guessed_in_order_of_utility)
{
	DECLARE({ "best", 3, 40 * MS }, { "worst", 1, 40 * MS }, { "middle", 2, 40 * MS, 6000000 },
		{ "half rate", 0.5, 80 * MS });
	assert_level(0, "estimated", 8000);
	assert_level(1, "estimated", 4500);
	assert_level(3, "estimated", 6000);
}

TEST(guesses_stay_within_a_factor_of_four_however_many_levels)
{
	level_count = GRACE_LEVELS_MAX;
	for (unsigned i = 0; i < level_count; i++)
		levels[i] = (struct level){ .utility = i + 1, .period_ns = 40 * MS };
	levels_declare(levels, level_count);
	learn(level_count - 1, 8000, false);
	assert_level(0, "estimated", 2000);
	for (unsigned i = 1; i < level_count; i++)
		assert_true(level_khz(&levels[i]) > level_khz(&levels[i - 1]));
}

TEST(a_guess_never_replaces_a_measurement)
{
	DECLARE({ "low", 1, 40 * MS }, { "high", 2, 40 * MS });
	learn(0, 1000, false);
	learn(1, 9000, false);
	assert_level(0, "learned", 1000);
}

TEST(a_few_jobs_do_not_replace_many)
{
	DECLARE({ "only", 1, 40 * MS });
	levels_learn(levels, 1, 0, &(struct demand){ 9000, 9000, .jobs = 50 }, false);
	levels_learn(levels, 1, 0, &(struct demand){ 15000, 9000, .jobs = 2 }, false);
	assert_near(levels[0].demand.budget_kcycles, 9000, 1e-6);
	levels_learn(levels, 1, 0, &(struct demand){ 15000, 9000, .jobs = SETTLED_JOBS }, false);
	assert_near(levels[0].demand.budget_kcycles, 15000, 1e-6);
}

TEST(heavier_content_moves_every_level)
{
	DECLARE({ "low", 1, 40 * MS }, { "high", 2, 40 * MS });
	learn(0, 1000, false);
	learn(1, 9000, false);
	assert_true(learn(1, 18000, true));
	assert_level(0, "learned", 2000);
	assert_level(1, "learned", 18000);
}

TEST(a_wobble_changes_nothing_and_a_fall_follows_equation_5_8)
{
	DECLARE({ "only", 1, 40 * MS });
	assert_true(learn(0, 10000, false));
	assert_false(learn(0, 10200, true));
	assert_false(learn(0, 9200, true));
	assert_level(0, "learned", 10000);
	assert_true(learn(0, 5000, true));
	assert_near(levels[0].demand.budget_kcycles, 0.2 * 10000 + 0.8 * 5000, 1e-6);
}

TEST(a_level_judged_by_its_first_jobs_gets_one_more_try)
{
	DECLARE({ "low", 1, 40 * MS }, { "high", 2, 40 * MS });
	for (int round = 0; round < 2; round++) {
		levels_learn(levels, 2, 1, &(struct demand){ 90000, 50000, .jobs = 2 }, false);
		levels_learn(levels, 2, 0, &(struct demand){ 15000, 8000, .jobs = 100 }, false);
		assert_near(levels[1].demand.budget_kcycles, round ? 90000 : 20000, 1);
	}
}

TEST(a_new_width_calls_for_adaptation_and_passes_to_the_guesses)
{
	struct demand seen = { 9000, 9000, .jobs = 50, .width = 1 };

	DECLARE({ "low", 1, 40 * MS }, { "high", 2, 40 * MS });
	assert_true(levels_learn(levels, 2, 1, &seen, false));
	assert_false(levels_learn(levels, 2, 1, &seen, true));
	seen.width = 4;
	assert_true(levels_learn(levels, 2, 1, &seen, true));
	assert_true(levels[0].demand.width == 4 && levels[1].demand.width == 4);
}

TEST(revised_levels_keep_what_was_learned_by_name)
{
	struct level revised[] = { { "new", 3, 20 * MS },
				   { "high", 2, 20 * MS },
				   { "low", 1, 20 * MS, 5000000 } };

	DECLARE({ "low", 1, 40 * MS }, { "high", 2, 40 * MS });
	learn(0, 3000, false);
	learn(1, 9000, false);
	levels_inherit(revised, 3, levels, level_count);
	assert_int_equal(revised[1].source, SOURCE_LEARNED);
	assert_near(level_khz(&revised[1]), 2 * level_khz(&levels[1]), 1e-6);
	assert_int_equal(revised[0].source, SOURCE_ESTIMATED);
	assert_true(revised[0].demand.budget_kcycles > 9000);
	assert_int_equal(revised[2].source, SOURCE_DECLARED);
	assert_int_equal(levels_find(revised, 3, &levels[0]), -1);
	assert_int_equal(levels_best(revised, 3), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(equation_7_2_gives_the_utilities_of_table_7_2),
		cmocka_unit_test(with_nothing_to_go_by_the_last_level_is_best),
		cmocka_unit_test(declared_cycles_give_the_ratios_and_a_run_gives_the_scale),
		cmocka_unit_test(undeclared_levels_are_guessed_in_order_of_utility),
		cmocka_unit_test(guesses_stay_within_a_factor_of_four_however_many_levels),
		cmocka_unit_test(a_guess_never_replaces_a_measurement),
		cmocka_unit_test(a_few_jobs_do_not_replace_many),
		cmocka_unit_test(heavier_content_moves_every_level),
		cmocka_unit_test(a_wobble_changes_nothing_and_a_fall_follows_equation_5_8),
		cmocka_unit_test(a_level_judged_by_its_first_jobs_gets_one_more_try),
		cmocka_unit_test(a_new_width_calls_for_adaptation_and_passes_to_the_guesses),
		cmocka_unit_test(revised_levels_keep_what_was_learned_by_name),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
