// SPDX-License-Identifier: GPL-2.0-only
#include "grace/server.h"

#include "grace/pace.h"
#include "unit.h"

#define MS NS_PER_MS
#define BOOT_NS (100 * NS_PER_S) /* a new server's deadline of 0 is long past */

struct periodic {
	struct bandwidth bandwidth;
	unsigned joins_ms;
	uint64_t job_cycles[2];

	struct server server;
	unsigned released, finished, ended_ms[2];
	uint64_t done_cycles;
};

static bool has_work(const struct periodic *task)
{
	return task->finished < task->released;
}

static void release_job(struct periodic *task, unsigned ms)
{
	if (ms == task->joins_ms + task->released * task->bandwidth.period_ns / MS) {
		if (!has_work(task))
			server_wake(&task->server, &task->bandwidth, BOOT_NS + ms * MS);
		task->released++;
	}
	if (has_work(task))
		server_advance(&task->server, &task->bandwidth, BOOT_NS + ms * MS);
}

static uint64_t key_of(const struct periodic *task)
{
	return has_work(task) ? server_key(&task->server, server_tier(&task->server)) : UINT64_MAX;
}

static void run_one_ms(struct periodic *task, unsigned ms, uint64_t khz)
{
	server_charge(&task->server, cycles_in(MS, khz));
	task->done_cycles += cycles_in(MS, khz);
	if (task->done_cycles == task->job_cycles[task->finished]) {
		task->ended_ms[task->finished++] = ms + 1;
		task->done_cycles = 0;
	}
}

/* §5.2.2. The thesis gives no job costs: these are ones that tell its story. */
TEST(the_thesis_timeline)
{
	struct periodic t1 = { { 30 * MS, 7500000 }, 0, { 8500000, 6500000 } };
	struct periodic t2 = { { 20 * MS, 5000000 }, 20, { 5000000, 2500000 } };
	char timeline[61] = "";

	for (unsigned ms = 0; ms < 60; ms++) {
		struct periodic *next;

		release_job(&t1, ms);
		release_job(&t2, ms);
		if (ms == 24 || ms == 25)
			assert_int_equal(t1.server.budget_cycles, ms == 24 ? 500000 : 0);
		if (ms == 30)
			assert_true(t1.server.budget_cycles == 7500000 &&
				    t1.server.deadline_ns == BOOT_NS + 60 * MS);
		next = key_of(&t1) <= key_of(&t2) ? &t1 : &t2;
		timeline[ms] = !has_work(next) ? '.' : next == &t1 ? '1' : '2';
		if (has_work(next))
			run_one_ms(next, ms, ms < t2.joins_ms ? 250000 : 500000);
	}
	assert_string_equal(timeline, "1111111111111111111111111" /* T1 exhausts its budget at 25 */
				      "2222222222"                /* T2 keeps the CPU past 30 */
				      "111111111111111"
				      "22222"
				      ".....");
	assert_true(t1.ended_ms[0] == 37 && t1.ended_ms[1] == 50); /* job 1 was due at 30 */
	assert_true(t2.ended_ms[0] == 35 && t2.ended_ms[1] == 55);
	assert_int_equal(t2.server.budget_cycles, 2500000);
}

TEST(reactive_speeds_follow_equations_5_5_and_5_7)
{
	/* With 2.5M cycles to spare and 10 ms to go, 500 MHz may fall to 250. */
	assert_int_equal(500000 - reactive_khz(2500000, 50 * MS, 60 * MS), 250000);
	/* T1's overrun of 1M cycles at 25 ms takes 700 MHz to fit in before 30. */
	assert_int_equal(500000 + reactive_khz(1000000, 25 * MS, 30 * MS), 700000);
	assert_int_equal(reactive_khz(GRACE_CYCLES_MAX, 0, GRACE_PERIOD_MAX_NS), 100000000);
	assert_int_equal(reactive_khz(1000000, 30 * MS, 30 * MS), 0);
	assert_int_equal(reactive_khz(1000000, 31 * MS, 30 * MS), 0);
}

struct usage {
	double periods, cycles[TIER_FAIR];
};

/* Runs at one cycle a nanosecond, as the BPF program would let it, in bursts and sleeps of these scales. */
static struct usage run_and_sleep(struct seed *seed, const struct bandwidth *b, double burst_ns,
				  double sleep_ns)
{
	struct usage usage = { 0 };
	uint64_t now_ns = BOOT_NS;
	struct server s = { 0 };

	for (unsigned burst = 0; burst < 1000; burst++) {
		uint64_t end_ns = now_ns + 1 + (uint64_t)random_between(seed, 0, burst_ns);

		server_wake(&s, b, now_ns);
		while (now_ns < end_ns) {
			uint64_t run_ns;

			server_advance(&s, b, now_ns);
			assert_in_range(s.deadline_ns, now_ns + 1, now_ns + b->period_ns);
			run_ns = min_u64(end_ns, s.deadline_ns) - now_ns;
			if (server_tier(&s) != TIER_FAIR) {
				run_ns = min_u64(run_ns, server_left_cycles(&s));
				usage.cycles[server_tier(&s)] += run_ns;
				server_charge(&s, run_ns);
			}
			now_ns += run_ns;
		}
		now_ns += (uint64_t)random_between(seed, 0, sleep_ns);
	}
	usage.periods = (double)(now_ns - BOOT_NS) / b->period_ns;
	return usage;
}

TEST(no_sleep_pattern_gains_bandwidth)
{
	struct seed seed = { { 9 } };

	for (unsigned round = 0; round < 500; round++) {
		uint64_t period_ns = MS * (1 + random_below(&seed, 100));
		struct bandwidth b = { period_ns, period_ns * random_between(&seed, 0.02, 0.5) };
		double burst_ns = period_ns * pow(10, random_between(&seed, -2, 0.5));
		double sleep_ns = period_ns * pow(10, random_between(&seed, -3, 0.5));
		struct usage usage;

		b.spare_cycles = round & 1 ? period_ns / 10 : 0;
		usage = run_and_sleep(&seed, &b, burst_ns, sleep_ns);
		assert_true(usage.cycles[TIER_RESERVED] <= server_grant_cycles(&b) * (usage.periods + 1));
		assert_true(usage.cycles[TIER_RESERVED] + usage.cycles[TIER_OVERRUN] <=
			    (b.budget_cycles + b.spare_cycles) * (usage.periods + 1 + OVERRUN_PERIODS));
		/* And one that hardly sleeps gets its due. */
		if (sleep_ns < burst_ns / 50)
			assert_true(usage.cycles[TIER_RESERVED] >= b.budget_cycles * (usage.periods - 1));
	}
}

TEST(late_alarms_gain_no_bandwidth)
{
	struct seed seed = { { 10 } };

	for (unsigned round = 0; round < 200; round++) {
		struct bandwidth b = { MS, MS * random_between(&seed, 0.3, 0.6) };
		uint64_t used_cycles = 0, periods = 1000, allowance_cycles;
		struct server s = { 0 };

		b.spare_cycles = round & 1 ? MS * random_between(&seed, 0, 0.3) : 0;
		allowance_cycles = b.budget_cycles + b.spare_cycles;
		for (uint64_t period = 0; period < periods; period++) {
			server_advance(&s, &b, BOOT_NS + period * MS);
			while (server_tier(&s) != TIER_FAIR) {
				uint64_t cycles = server_left_cycles(&s) + random_below(&seed, 30000);

				server_charge(&s, cycles);
				used_cycles += cycles;
			}
		}
		assert_in_range(used_cycles, allowance_cycles * periods,
				allowance_cycles * (periods + 1 + OVERRUN_PERIODS));
	}
}

TEST(a_long_sleep_saves_only_a_few_periods)
{
	struct bandwidth b = { 10 * MS, 1000, 500 };
	struct server s = { 0 };

	server_wake(&s, &b, BOOT_NS);
	server_wake(&s, &b, BOOT_NS + 86400 * NS_PER_S);
	server_charge(&s, 1499);
	assert_int_equal(server_tier(&s), TIER_RESERVED);
	server_charge(&s, 1);
	assert_int_equal(server_tier(&s), TIER_OVERRUN);
	assert_int_equal(server_left_cycles(&s), OVERRUN_PERIODS * 1500);
	server_charge(&s, OVERRUN_PERIODS * 1500);
	assert_true(server_tier(&s) == TIER_FAIR && !server_left_cycles(&s));
}

TEST(an_overrun_sorts_after_every_reserved_job)
{
	struct server soon = { .deadline_ns = 1 }, late = { .deadline_ns = NS_PER_S * 86400 * 365 * 30 };

	assert_true(server_key(&soon, TIER_OVERRUN) > server_key(&late, TIER_RESERVED));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_thesis_timeline),
		cmocka_unit_test(reactive_speeds_follow_equations_5_5_and_5_7),
		cmocka_unit_test(no_sleep_pattern_gains_bandwidth),
		cmocka_unit_test(late_alarms_gain_no_bandwidth),
		cmocka_unit_test(a_long_sleep_saves_only_a_few_periods),
		cmocka_unit_test(an_overrun_sorts_after_every_reserved_job),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
