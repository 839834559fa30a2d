// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>

#include "brute.h"
#include "grace/limits.h"
#include "unit.h"

#define ITEMS_MAX 8

enum kind {
	UNRELATED,
	CORRELATED, /* value follows weight closely, so bounds prune little */
	TIED,       /* small integers: equal items, equal slopes and exact fits */
	COSTS,      /* negative values, as in a speed schedule */
	KINDS
};

static struct item items[GRACE_TASKS_MAX][ITEMS_MAX];
static struct shelf groups[GRACE_TASKS_MAX];

static struct item random_item(struct seed *seed, enum kind kind)
{
	double weight = random_between(seed, 1, 100);

	if (kind == TIED) {
		weight = random_below(seed, 6);
		return (struct item){ weight, random_below(seed, 6) };
	}
	if (kind == CORRELATED)
		return (struct item){ weight, weight + random_between(seed, 10, 10.001) };
	return (struct item){ weight, random_between(seed, 0, 100) - (kind == COSTS ? 100 : 0) };
}

static void fill_group(struct seed *seed, unsigned group, unsigned count, enum kind kind)
{
	groups[group] = (struct shelf){ items[group], count };
	for (unsigned i = 0; i < count; i++)
		items[group][i] = random_item(seed, kind);
}

static void assert_choice_adds_up(unsigned count, const struct packing *packing)
{
	struct item sum = { 0 };

	for (unsigned i = 0; i < count; i++) {
		assert_true(groups[i].chosen < groups[i].count);
		sum.weight += items[i][groups[i].chosen].weight;
		sum.value += items[i][groups[i].chosen].value;
	}
	assert_near(packing->weight, sum.weight, 1e-6);
	assert_near(packing->value, sum.value, 1e-6);
}

TEST(it_equals_brute_force)
{
	struct seed seed = { { 1 } };
	unsigned searched = 0, refused = 0;

	for (unsigned round = 0; round < 8000; round++) {
		enum kind kind = round % KINDS;
		unsigned count = 1 + random_below(&seed, 7);
		double capacity =
			kind == TIED ? random_below(&seed, 5 * count) : count * random_between(&seed, 20, 80);
		struct packing packing;
		double best;
		int r;

		for (unsigned i = 0; i < count; i++)
			fill_group(&seed, i, 1 + random_below(&seed, 5), kind);
		best = brute_force_value(groups, count, capacity);
		r = knapsack_solve(groups, count, capacity, &packing);
		assert_int_equal(r, isinf(best) ? -ENOSPC : 0);
		assert_choice_adds_up(count, &packing);
		refused += r < 0;
		if (r < 0)
			continue;
		assert_true(packing.exact && packing.weight <= capacity + 1e-9 &&
			    packing.bound >= best - 1e-9);
		assert_near(packing.value, best, 1e-9);
		searched += packing.work > 0;
	}
	/* The inputs must reach both the search and the refusal. */
	assert_true(searched > 1000 && refused > 100);
}

TEST(what_cannot_fit_gets_the_lightest_items)
{
	struct shelf two[] = { { (struct item[]){ { 9, 5 }, { 4, 1 } }, 2 },
			       { (struct item[]){ { 3, 1 }, { 8, 9 } }, 2 } };
	struct packing packing;

	assert_int_equal(knapsack_solve(two, 2, 6.9, &packing), -ENOSPC);
	assert_true(two[0].chosen == 1 && two[1].chosen == 0 && packing.weight == 7);
}

TEST(rounding_does_not_spoil_an_exact_fit)
{
	struct shelf two[] = { { (struct item[]){ { 0.1, 1 } }, 1 },
			       { (struct item[]){ { 0, 0 }, { 0.2, 1 } }, 2 } };
	struct packing packing;

	assert_int_equal(knapsack_solve(two, 2, 0.3, &packing), 0);
	assert_int_equal(two[1].chosen, 1);
}

TEST(the_hard_case_stops_at_its_work_bound_near_the_best)
{
	struct seed seed = { { 2 } };

	for (unsigned per_task = 30; per_task <= 70; per_task += 20) {
		double capacity = per_task * GRACE_TASKS_MAX;
		struct packing packing;

		for (unsigned i = 0; i < GRACE_TASKS_MAX; i++)
			fill_group(&seed, i, ITEMS_MAX, CORRELATED);
		assert_int_equal(knapsack_solve(groups, GRACE_TASKS_MAX, capacity, &packing), 0);
		assert_choice_adds_up(GRACE_TASKS_MAX, &packing);
		assert_false(packing.exact);
		assert_in_range(packing.work, KNAPSACK_WORK_MAX / 2, KNAPSACK_WORK_MAX);
		assert_true(packing.weight <= capacity + 1e-6);
		/* No choice is worth less than its weight and 10 a task, so the bound cannot be either. */
		assert_true(packing.bound >= capacity + 10 * GRACE_TASKS_MAX);
		assert_true(packing.value <= packing.bound && packing.value >= 0.999 * packing.bound);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(it_equals_brute_force),
		cmocka_unit_test(what_cannot_fit_gets_the_lightest_items),
		cmocka_unit_test(rounding_does_not_spoil_an_exact_fit),
		cmocka_unit_test(the_hard_case_stops_at_its_work_bound_near_the_best),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
