// SPDX-License-Identifier: GPL-2.0-only
/* Admission, placement and allocation together, on random machines. */
#include "claims.h"

#include <string.h>

#define USERS 3
#define MACHINES 600

static cpu_set_t allowed[CLAIMS_MAX], reachable[CLAIMS_MAX];

static bool one_in(struct seed *seed, unsigned count)
{
	return !random_below(seed, count);
}

static void start_random_machine(struct seed *seed)
{
	unsigned count = 1 + random_below(seed, one_in(seed, 8) ? CPUS_MAX : 8);
	unsigned big_count = one_in(seed, 2) ? count : 1 + random_below(seed, count);
	unsigned core_cpus = 1 + random_below(seed, 2), clock_cpus = core_cpus << random_below(seed, 3);

	start_machine(count, 0.9, random_between(seed, 0.3, 0.9));
	capacity.upgrade_share = one_in(seed, 3) ? random_between(seed, 0, 1) : 1;
	make_little_from(big_count);
	for (unsigned cpu = 0; cpu < count; cpu++) {
		bool is_big = cpu < big_count;

		cpus[cpu].core = is_big ? cpu - cpu % core_cpus : cpu;
		cpus[cpu].clock = is_big ? cpu - cpu % clock_cpus : cpu - (cpu - big_count) % clock_cpus;
		if (one_in(seed, 10))
			cpus[cpu].speeds = NULL;
	}
}

static void draw_affinity(struct seed *seed, unsigned index)
{
	bool owner_is_bound = one_in(seed, 3), all_are_bound = one_in(seed, 4);

	allowed[index] = reachable[index] = everywhere;
	for (unsigned cpu = 0; cpu < capacity.cpu_count; cpu++) {
		if (all_are_bound && one_in(seed, 2))
			CPU_CLR(cpu, &reachable[index]);
		if (!CPU_ISSET(cpu, &reachable[index]) || (owner_is_bound && one_in(seed, 2)))
			CPU_CLR(cpu, &allowed[index]);
	}
}

static bool join_at_random(struct seed *seed)
{
	struct claim claim = { random_below(seed, USERS), &allowed[claim_count],
			       .reachable = &reachable[claim_count] };
	struct item levels[LEVELS_MAX];

	draw_affinity(seed, claim_count);
	claim.width = one_in(seed, 2) ? 1 : 1 + random_below(seed, capacity.cpu_count + 1);
	claim.path_share = one_in(seed, 2) ? 0 : random_between(seed, 1.0 / claim.width, 1);
	claim.unknown = one_in(seed, 10);
	claim.guessed = one_in(seed, 10);
	claim.levels = levels;
	claim.level_count = 1 + random_below(seed, LEVELS_MAX);
	for (unsigned i = 0; i < claim.level_count; i++) {
		levels[i].weight = random_between(seed, 20, 500) * MHZ * claim.width;
		levels[i].value = log10(levels[i].weight) + random_between(seed, 0, 0.2);
	}
	return join_claim(claim);
}

static void scale_demand(unsigned index, double factor)
{
	for (unsigned i = 0; i < claims[index].level_count; i++)
		claim_levels[index][i].weight *= factor;
}

static bool has_online_cpu(const cpu_set_t *set)
{
	for (unsigned cpu = 0; cpu < capacity.cpu_count; cpu++)
		if (cpus[cpu].speeds && CPU_ISSET(cpu, set))
			return true;
	return false;
}

static void assert_well_placed(const struct claim *claim)
{
	unsigned seen = 0;

	assert_int_equal(claim->server_count > 0, has_online_cpu(claim->allowed));
	for_each_server(server, claim) {
		assert_in_range(server->cpu, 0, capacity.cpu_count - 1);
		assert_non_null(cpus[server->cpu].speeds);
		assert_true(CPU_ISSET(server->cpu, seen ? claim->reachable : claim->allowed));
		assert_false(seen >> server->cpu & 1);
		assert_true(server->part >= 0 && server->held_khz >= 0);
		seen |= 1U << server->cpu;
	}
	assert_in_range(__builtin_popcount(cpus_of(claim)), 0, claim_width(claim));
	assert_near(claim_total(claim).part, claim->server_count > 0, 1e-12);
}

/* Each server has its part of one level, unless even the lowest is cut short. */
static void assert_one_level(const struct claim *claim)
{
	double level_khz = claim->levels[claim->level].weight;
	bool is_lowest = level_khz == claim_lowest_khz(claim);

	for_each_server(server, claim) {
		assert_true(server->spare_khz >= 0 && server->budget_khz >= server->held_khz);
		assert_true(is_lowest || server->budget_khz >= level_khz * server->part - ROUNDING_KHZ);
		assert_true(claim->unknown || server->budget_khz <= level_khz * server->part + ROUNDING_KHZ);
	}
}

/* Counts the budgets and the spare, or else what is held. */
static void assert_not_overbooked(bool allocated)
{
	double cpu_khz[CPUS_MAX] = { 0 }, user_khz[USERS] = { 0 }, all_khz = 0;

	for (const struct claim *claim = claims; claim < claims + claim_count; claim++) {
		assert_well_placed(claim);
		for_each_server(server, claim) {
			double khz = allocated ? server->budget_khz + server->spare_khz : server->held_khz;

			cpu_khz[server->cpu] += khz;
			user_khz[claim->uid] += khz;
		}
	}
	for (unsigned cpu = 0; cpu < capacity.cpu_count; cpu++) {
		assert_true(cpu_khz[cpu] <=
			    capacity.max_utilization * capacity_top_khz(&capacity, cpu) + ROUNDING_KHZ);
		all_khz += capacity_top_khz(&capacity, cpu);
	}
	for (uid_t uid = 1; uid < USERS; uid++)
		assert_true(user_khz[uid] <= capacity.user_share * all_khz + ROUNDING_KHZ);
}

/* `changed` has a bit for each claim that may lose what it holds. */
static void adapt_and_check(uint32_t changed)
{
	double held_khz[CLAIMS_MAX] = { 0 };

	for (unsigned i = 0; i < claim_count; i++)
		held_khz[i] = changed >> i & 1
				      ? 0
				      : fmin(claim_total(&claims[i]).held_khz, claim_lowest_khz(&claims[i]));
	adapt();
	assert_not_overbooked(true);
	for (unsigned i = 0; i < claim_count; i++) {
		assert_one_level(&claims[i]);
		assert_true(claim_total(&claims[i]).held_khz >= held_khz[i] - ROUNDING_KHZ);
	}
}

static void fill_random_machine(struct seed *seed)
{
	start_random_machine(seed);
	for (unsigned tries = 1 + random_below(seed, 16); tries--;)
		if (join_at_random(seed)) {
			assert_not_overbooked(false);
			adapt_and_check(0);
		}
}

TEST(nothing_is_overbooked_and_only_a_change_of_cpus_costs_what_is_held)
{
	struct seed seed = { { 30 } };

	for (unsigned round = 0; round < MACHINES; round++) {
		fill_random_machine(&seed);
		for (unsigned step = 0; claim_count && step < 12; step++) {
			unsigned index = random_below(&seed, claim_count),
				 cpu = random_below(&seed, capacity.cpu_count);
			unsigned width = 1 + random_below(&seed, capacity.cpu_count);
			uint32_t changed = 0;

			capacity.has_changed = false;
			switch (random_below(&seed, 5)) {
			case 0:
				draw_affinity(&seed, index);
				changed = 1U << index;
				break;
			case 1:
				changed = (uint32_t)(width < claims[index].width) << index;
				claims[index].width = width;
				break;
			case 2:
				/* Every user's share shrinks with the machine. */
				changed = cpus[cpu].speeds ? UINT32_MAX : 0;
				cpus[cpu].speeds = cpus[cpu].speeds ? NULL : &standard_speeds;
				capacity.has_changed = true;
				break;
			default:
				scale_demand(index, random_between(&seed, 0.3, 3));
				claims[index].suspect = one_in(&seed, 4);
			}
			adapt_and_check(changed);
		}
	}
}

static unsigned servers_of(const struct claim *claim)
{
	unsigned mask = 0;

	for_each_server(server, claim)
		mask |= 1U << server->cpu;
	return mask;
}

static bool adapting_moves(void)
{
	unsigned before[CLAIMS_MAX] = { 0 };
	bool moved = false;

	for (unsigned i = 0; i < claim_count; i++)
		before[i] = servers_of(&claims[i]);
	adapt();
	for (unsigned i = 0; i < claim_count; i++)
		moved |= servers_of(&claims[i]) != before[i];
	return moved;
}

static bool all_have_their_wish(void)
{
	for (const struct claim *claim = claims; claim < claims + claim_count; claim++)
		if (claim_total(claim).budget_khz < claim_wish_khz(claim) - ROUNDING_KHZ)
			return false;
	return true;
}

/* A demand at the edge of fitting may move. Crowded machines have such demands; these roomy ones do not. */
TEST(wobbling_demands_move_nothing_that_has_room_and_little_else)
{
	unsigned roomy_count = 0, moves = 0, wobbles = 20;
	struct seed seed = { { 31 } };

	for (unsigned round = 0; round < MACHINES; round++) {
		struct item steady[CLAIMS_MAX][LEVELS_MAX];
		bool is_roomy;

		fill_random_machine(&seed);
		for (unsigned i = 0; i < 10; i++)
			adapt();
		is_roomy = claim_count && all_have_their_wish();
		roomy_count += is_roomy;
		memcpy(steady, claim_levels, sizeof(steady));
		for (unsigned step = 0; step < wobbles; step++) {
			bool moved;

			memcpy(claim_levels, steady, sizeof(steady));
			for (unsigned i = 0; i < claim_count; i++)
				scale_demand(i, random_between(&seed, 0.99, 1.01));
			moved = adapting_moves();
			assert_false(moved && is_roomy);
			moves += moved;
		}
	}
	assert_true(roomy_count > MACHINES / 10);
	assert_in_range(moves, 0, MACHINES * wobbles / 100);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(nothing_is_overbooked_and_only_a_change_of_cpus_costs_what_is_held),
		cmocka_unit_test(wobbling_demands_move_nothing_that_has_room_and_little_else),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
