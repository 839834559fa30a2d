// SPDX-License-Identifier: GPL-2.0-only
/* Admission, placement and allocation under cgroup quotas. */
#include "brute.h"
#include "claims.h"

#define QUOTAS 6

#define CLAIM(uid, group, ...)                                                                      \
	((struct claim){ uid, &everywhere, (struct item[]){ __VA_ARGS__ },                          \
			 sizeof((struct item[]){ __VA_ARGS__ }) / sizeof(struct item), &everywhere, \
			 .quota = (group) })
#define JOIN_UNDER(...) join_claim(CLAIM(__VA_ARGS__))

static struct quota quota_in(struct quota *parent, double quota_cpus)
{
	return (struct quota){ parent, parent ? parent->depth + 1 : 0, quota_cpus };
}

static void assert_short_of(const struct quota *quota, double free_mhz)
{
	assert_int_equal(refusal.why, REFUSED_QUOTA);
	assert_ptr_equal(refusal.quota, quota);
	assert_near(refusal.free_khz / MHZ, free_mhz, 1e-6);
}

TEST(a_refusal_names_the_quota_that_is_short)
{
	struct quota outer = quota_in(NULL, 0.5), left = quota_in(&outer, 0.3), right = left;

	start_machine(2, 0.9, 1);
	assert_true(JOIN(ALICE, { 400 * MHZ, 1 }));
	assert_false(JOIN_UNDER(ROOT, &left, { 301 * MHZ, 1 }));
	assert_short_of(&left, 300);
	assert_true(JOIN_UNDER(ALICE, &left, { 800 * MHZ, 2 }, { 300 * MHZ, 1 }));
	assert_false(JOIN_UNDER(BOB, &right, { 201 * MHZ, 1 }));
	assert_short_of(&outer, 200);
	assert_true(JOIN_UNDER(BOB, &right, { 200 * MHZ, 1 }));
	assert_true(JOIN(BOB, { 400 * MHZ, 1 }));
}

TEST(guesses_and_unknown_demands_are_admitted_but_hold_only_what_is_left)
{
	struct quota quota = quota_in(NULL, 0.3);
	struct claim unknown = CLAIM(ALICE, &quota, { UNKNOWN_SHARE * 1000 * MHZ, 1 });

	start_machine(1, 0.9, 1);
	assert_true(JOIN_UNDER(ALICE, &quota, { 200 * MHZ, 1 }));
	claims[0].guessed = true;
	assert_true(JOIN_UNDER(ALICE, &quota, { 200 * MHZ, 1 }));
	assert_near(claim_total(&claims[1]).held_khz, 100 * MHZ, ROUNDING_KHZ);
	claims[0].guessed = false;
	assert_false(join_claim(unknown));
	unknown.unknown = true;
	assert_true(join_claim(unknown));
	assert_near(claim_total(&claims[2]).held_khz, 0, ROUNDING_KHZ);
}

TEST(a_quota_is_worth_less_on_a_slow_cpu)
{
	struct quota quota = quota_in(NULL, 0.5);
	struct claim slow = CLAIM(ALICE, &quota, { 201 * MHZ, 1 });

	start_machine(2, 0.9, 1);
	make_little_from(1);
	slow.allowed = only(1);
	assert_false(join_claim(slow));
	assert_short_of(&quota, 200);
	slow.levels = &(struct item){ 100 * MHZ, 1 };
	assert_true(join_claim(slow));
	assert_false(JOIN_UNDER(ALICE, &quota, { 251 * MHZ, 1 }));
	assert_short_of(&quota, 250);
}

TEST(claims_go_to_a_slow_cpu_only_if_their_quota_lasts_there)
{
	struct quota quota = quota_in(NULL, 0.4);

	start_machine(2, 0.9, 1);
	make_little_from(1);
	assert_true(JOIN_UNDER(ALICE, &quota, { 150 * MHZ, 1 }));
	adapt();
	assert_int_equal(only_cpu_of(&claims[0]), 1);
	quota.cpus = 0.3;
	adapt();
	assert_int_equal(only_cpu_of(&claims[0]), 0);
	assert_near(claim_total(&claims[0]).budget_khz, 150 * MHZ, ROUNDING_KHZ);
}

TEST(the_level_and_the_spare_follow_the_quota)
{
	static const struct {
		double cpus, budget_mhz, spare_mhz;
	} cases[] = { { 0.3, 200, 100 }, { 0.5, 500, 0 }, { 0.1, 100, 0 }, { 2, 500, 400 } };
	struct quota quota = quota_in(NULL, 0.3);

	start_machine(1, 0.9, 1);
	assert_true(JOIN_UNDER(ALICE, &quota, { 200 * MHZ, 1 }, { 500 * MHZ, 2 }));
	for (unsigned i = 0; i < sizeof(cases) / sizeof(*cases); i++) {
		quota.cpus = cases[i].cpus;
		adapt();
		assert_int_equal(claims[0].level, cases[i].budget_mhz == 500);
		assert_near(claim_total(&claims[0]).budget_khz, cases[i].budget_mhz * MHZ, ROUNDING_KHZ);
		assert_near(claim_total(&claims[0]).spare_khz, cases[i].spare_mhz * MHZ, ROUNDING_KHZ);
	}
}

TEST(a_huge_utility_buys_none_of_another_users_part_of_a_quota)
{
	struct quota quota = quota_in(NULL, 0.8);

	start_machine(4, 0.9, 1);
	assert_true(JOIN_UNDER(ALICE, &quota, { 100 * MHZ, 1 }, { 400 * MHZ, 1e8 }, { 700 * MHZ, 1e9 }));
	assert_true(JOIN_UNDER(BOB, &quota, { 100 * MHZ, 1 }, { 400 * MHZ, 1.1 }));
	adapt();
	assert_true(claims[0].level == 1 && claims[1].level == 1);
}

TEST(what_a_quota_forbids_is_left_to_others)
{
	struct quota quota = quota_in(NULL, 0.2);

	start_machine(1, 0.9, 1);
	assert_true(JOIN_UNDER(ALICE, &quota, { 100 * MHZ, 1 }, { 700 * MHZ, 9 }));
	assert_true(JOIN(ALICE, { 100 * MHZ, 1 }, { 700 * MHZ, 2 }));
	adapt();
	assert_true(claims[0].level == 0 && claims[1].level == 1);
}

static bool join_at_random(struct seed *seed, uid_t uid, unsigned width, struct quota *quota)
{
	unsigned count = 1 + random_below(seed, LEVELS_MAX);
	struct item levels[LEVELS_MAX];

	for (unsigned i = 0; i < count; i++) {
		levels[i].weight = random_between(seed, 20, 400) * MHZ;
		levels[i].value = log10(levels[i].weight) + random_between(seed, 0, 0.2);
	}
	return join_claim(
		(struct claim){ uid, &everywhere, levels, count, &everywhere, width, .quota = quota });
}

TEST(one_user_under_one_quota_equals_brute_force)
{
	struct seed seed = { { 40 } };

	for (unsigned round = 0; round < 500; round++) {
		struct quota quota = quota_in(NULL, random_between(&seed, 0.2, 0.9));
		struct shelf groups[CLAIMS_MAX] = { 0 };
		double value = 0;

		start_machine(1 + round % CPUS, 0.9, 1);
		for (unsigned tries = 2 + random_below(&seed, 5); tries--;)
			join_at_random(&seed, ALICE, 1, &quota);
		adapt();
		for (unsigned i = 0; i < claim_count; i++) {
			groups[i] = (struct shelf){ claims[i].levels, claims[i].level_count };
			value += claims[i].levels[claims[i].level].value;
		}
		assert_near(value, brute_force_value(groups, claim_count, quota.cpus * 1000 * MHZ), 1e-9);
	}
}

/* No claim is at a better level than it has the budget for, either. */
static void adapt_within(const struct quota *quotas)
{
	double given_cpus[QUOTAS] = { 0 };

	adapt();
	for (const struct claim *claim = claims; claim < claims + claim_count; claim++) {
		double level_khz = claim->levels[claim->level].weight;

		assert_true(level_khz == claim_lowest_khz(claim) ||
			    claim_total(claim).budget_khz >= level_khz - ROUNDING_KHZ);
		for_each_server(server, claim)
			for_each_quota(q, claim->quota)
				given_cpus[q - quotas] += (server->budget_khz + server->spare_khz) /
							  capacity_top_khz(&capacity, server->cpu);
	}
	for (unsigned i = 0; i < QUOTAS; i++)
		assert_true(given_cpus[i] <= quotas[i].cpus + 1e-9);
}

/* One of the first `count`, or none. */
static struct quota *any_of(struct seed *seed, struct quota *quotas, unsigned count)
{
	unsigned index = random_below(seed, count + 1);

	return index < count ? &quotas[index] : NULL;
}

TEST(no_quota_in_a_random_tree_is_overbooked)
{
	struct seed seed = { { 41 } };

	for (unsigned round = 0; round < 500; round++) {
		struct quota quotas[QUOTAS];

		start_machine(1 + round % CPUS, 0.9, random_between(&seed, 0.4, 1));
		make_little_from(1 + random_below(&seed, CPUS));
		for (unsigned i = 0; i < QUOTAS; i++) {
			struct quota *parent = any_of(&seed, quotas, i);

			quotas[i] = quota_in(parent, random_between(&seed, 0.1, 1.5));
		}
		for (unsigned tries = 12; tries--;) {
			struct quota *quota = any_of(&seed, quotas, QUOTAS);

			if (!join_at_random(&seed, tries % 3, 1 + random_below(&seed, 3), quota))
				continue;
			claims[claim_count - 1].unknown = !random_below(&seed, 6);
			adapt_within(quotas);
		}
		for (unsigned i = 0; i < claim_count; i++) {
			claims[i].quota = any_of(&seed, quotas, QUOTAS);
			quotas[i % QUOTAS].cpus *= random_between(&seed, 0.3, 2);
			adapt_within(quotas);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_refusal_names_the_quota_that_is_short),
		cmocka_unit_test(guesses_and_unknown_demands_are_admitted_but_hold_only_what_is_left),
		cmocka_unit_test(a_quota_is_worth_less_on_a_slow_cpu),
		cmocka_unit_test(claims_go_to_a_slow_cpu_only_if_their_quota_lasts_there),
		cmocka_unit_test(the_level_and_the_spare_follow_the_quota),
		cmocka_unit_test(a_huge_utility_buys_none_of_another_users_part_of_a_quota),
		cmocka_unit_test(what_a_quota_forbids_is_left_to_others),
		cmocka_unit_test(one_user_under_one_quota_equals_brute_force),
		cmocka_unit_test(no_quota_in_a_random_tree_is_overbooked),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
