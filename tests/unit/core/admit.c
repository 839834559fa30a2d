// SPDX-License-Identifier: GPL-2.0-only
#include "claims.h"

static void assert_refusal(unsigned why, double need_mhz, double free_mhz)
{
	assert_int_equal(refusal.why, why);
	assert_near(refusal.need_khz / MHZ, need_mhz, 1e-6);
	assert_near(refusal.free_khz / MHZ, free_mhz, 1e-6);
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

	cpus[0].speeds = cpus[1].speeds = NULL;
	assert_false(JOIN(ROOT, { 1 * MHZ, 1 }));
	assert_refusal(REFUSED_NO_CPU, 1, 0);
}

TEST(root_has_no_user_share)
{
	start_machine(1, 0.9, 0.1);
	assert_true(JOIN(ROOT, { 900 * MHZ, 1 }));
}

TEST(a_guess_admits_a_newcomer_but_gives_it_nothing_to_hold)
{
	start_machine(1, 0.9, 1);
	assert_true(JOIN(ALICE, { 600 * MHZ, 1 }));
	assert_false(JOIN(BOB, { 500 * MHZ, 1 }));
	claims[0].guessed = true;
	assert_false(JOIN(BOB, { 800 * MHZ, 1 }));
	assert_true(JOIN(BOB, { 500 * MHZ, 1 }));
	assert_near(claim_total(&claims[0]).held_khz / MHZ, 600, 1e-6);
	assert_near(claim_total(&claims[1]).held_khz / MHZ, 300, 1e-6);
}

TEST(a_wide_claim_is_judged_on_the_sum_of_its_roomiest_cpus)
{
	start_machine(4, 0.9, 1);
	occupy(0, 800 * MHZ);
	occupy(1, 300 * MHZ);
	occupy(3, 500 * MHZ);
	assert_false(JOIN_WIDE(ALICE, 2, { 1501 * MHZ, 1 }));
	assert_refusal(REFUSED_CPU_FULL, 1501, 1500);
	assert_int_equal(refusal.cpu_count, 2);
	assert_false(JOIN_WIDE(ALICE, 8, { 2001 * MHZ, 1 }));
	assert_refusal(REFUSED_CPU_FULL, 2001, 2000);
	assert_int_equal(refusal.cpu_count, 4);

	assert_true(JOIN_WIDE(ALICE, 3, { 1900 * MHZ, 1 }));
	assert_int_equal(cpus_of(&claims[3]), 0xe);
	assert_near(claim_total(&claims[3]).held_khz, 1900 * MHZ, ROUNDING_KHZ);
	assert_false(JOIN_WIDE(BOB, 4, { 101 * MHZ, 1 }));
	assert_refusal(REFUSED_CPU_FULL, 101, 100);
}

TEST(a_wide_claim_counts_against_its_users_share)
{
	start_machine(4, 0.9, 0.5);
	assert_true(JOIN_WIDE(ALICE, 4, { 1600 * MHZ, 1 }));
	assert_false(JOIN_WIDE(ALICE, 4, { 401 * MHZ, 1 }));
	assert_refusal(REFUSED_USER_SHARE, 401, 400);
	assert_true(JOIN_WIDE(BOB, 4, { 2000 * MHZ, 1 }));
}

TEST(the_first_cpu_is_the_owners_and_the_others_are_any_threads)
{
	struct claim claim = { ALICE, only(2), &(struct item){ 1000 * MHZ, 1 }, 1, only(2), 2 };

	start_machine(4, 0.9, 1);
	occupy(2, 500 * MHZ);
	assert_false(join_claim(claim));
	assert_refusal(REFUSED_CPU_FULL, 1000, 400);
	claim.reachable = &everywhere;
	assert_true(join_claim(claim));
	assert_int_equal(claims[1].servers[0].cpu, 2);

	cpus[2].speeds = NULL;
	assert_false(join_claim(claim));
	assert_refusal(REFUSED_NO_CPU, 1000, 0);
}

TEST(a_claim_has_a_bounded_number_of_servers)
{
	start_machine(CPUS_MAX, 0.9, 1);
	assert_false(JOIN_WIDE(ROOT, CPUS_MAX, { 20000 * MHZ, 1 }));
	assert_refusal(REFUSED_CPU_FULL, 20000, GRACE_SERVERS_MAX * 900);
}

TEST(siblings_share_a_cores_capacity)
{
	start_machine(2, 0.8, 1);
	pair_cpus();
	assert_false(JOIN_WIDE(ALICE, 2, { 1001 * MHZ, 1 }));
	assert_refusal(REFUSED_CPU_FULL, 1001, SMT_YIELD * 800);
	assert_true(JOIN(ALICE, { 700 * MHZ, 1 }));
	assert_false(JOIN(BOB, { 301 * MHZ, 1 }));
	assert_refusal(REFUSED_CPU_FULL, 301, 300);
	assert_true(JOIN(BOB, { 300 * MHZ, 1 }));
}

TEST(whole_cores_are_taken_before_siblings)
{
	start_machine(4, 0.9, 1);
	pair_cpus();
	assert_true(JOIN_WIDE(ALICE, 2, { 1800 * MHZ, 1 }));
	assert_int_equal(cpus_of(&claims[0]), 0x5);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_refusal_says_what_is_short),
		cmocka_unit_test(root_has_no_user_share),
		cmocka_unit_test(a_guess_admits_a_newcomer_but_gives_it_nothing_to_hold),
		cmocka_unit_test(a_wide_claim_is_judged_on_the_sum_of_its_roomiest_cpus),
		cmocka_unit_test(a_wide_claim_counts_against_its_users_share),
		cmocka_unit_test(the_first_cpu_is_the_owners_and_the_others_are_any_threads),
		cmocka_unit_test(a_claim_has_a_bounded_number_of_servers),
		cmocka_unit_test(siblings_share_a_cores_capacity),
		cmocka_unit_test(whole_cores_are_taken_before_siblings),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
