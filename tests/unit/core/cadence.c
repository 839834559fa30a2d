// SPDX-License-Identifier: GPL-2.0-only
#include "core/cadence.h"

#include "grace/math.h"
#include "unit.h"

#define ROUNDS 200
#define EVENTS 48

static uint64_t times_ns[EVENTS];

static struct cadence find(void)
{
	uint64_t mean_ns = (times_ns[EVENTS - 1] - times_ns[0]) / (EVENTS - 1);

	return cadence_find(times_ns, EVENTS, mean_ns / 3, mean_ns + mean_ns / 8);
}

TEST(jitter_and_empty_places_do_not_hide_the_grid)
{
	struct seed seed = { { 71 } };

	for (unsigned round = 0; round < ROUNDS; round++) {
		double period_ns = 1e9 / random_between(&seed, 10, 240),
		       empty = random_between(&seed, 0, 0.4);

		for (unsigned i = 0, place = 0; i < EVENTS; place++)
			if (random_between(&seed, 0, 1) >= empty)
				times_ns[i++] =
					NS_PER_S + (place + random_between(&seed, 0, 0.2)) * period_ns;
		assert_near(find().period_ns, period_ns, 0.003 * period_ns);
	}
}

TEST(a_film_keeps_its_rate_on_a_faster_screen)
{
	static const double rates[] = { 24000.0 / 1001, 24, 25, 30 };

	for (unsigned r = 0; r < sizeof(rates) / sizeof(*rates); r++) {
		for (unsigned i = 0; i < EVENTS; i++)
			times_ns[i] = NS_PER_S + ceil(i / rates[r] * 60 + 0.1) / 60 * 1e9;
		assert_near(1e9 / find().period_ns, rates[r], 0.005 * rates[r]);
	}
}

TEST(random_events_seldom_have_a_grid)
{
	struct seed seed = { { 72 } };
	unsigned found = 0;

	for (unsigned round = 0; round < ROUNDS; round++) {
		for (unsigned i = 0; i < EVENTS; i++)
			times_ns[i] = (i ? times_ns[i - 1] : 0) - 30e6 * log(random_between(&seed, 1e-9, 1));
		found += find().period_ns != 0;
	}
	assert_in_range(found, 0, ROUNDS / 25);
}

TEST(events_that_span_no_time_have_none)
{
	const uint64_t same_ns[] = { 5, 5, 5 };

	for (unsigned count = 0; count <= 3; count++)
		assert_int_equal(cadence_find(same_ns, count, 1, NS_PER_S).period_ns, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(jitter_and_empty_places_do_not_hide_the_grid),
		cmocka_unit_test(a_film_keeps_its_rate_on_a_faster_screen),
		cmocka_unit_test(random_events_seldom_have_a_grid),
		cmocka_unit_test(events_that_span_no_time_have_none),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
