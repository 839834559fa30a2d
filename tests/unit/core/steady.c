// SPDX-License-Identifier: GPL-2.0-only
#include "core/steady.h"

#include "unit.h"

#define PERIOD_NS (20 * NS_PER_MS)

/* Every `every`th period has 8000 kcycles of work, and the others 1000. */
static struct speed_plan plan_for(enum pacer pacer, unsigned every, unsigned periods)
{
	struct window window = { .count = periods };
	struct speed_plan plan;

	for (unsigned i = 0; i < periods; i++)
		window.samples[i].path_kcycles = i % every ? 1000 : 8000;
	steady_plan(&plan, &window, pacer, PERIOD_NS);
	return plan;
}

static double ms_for(struct speed_plan plan, double kcycles)
{
	return kcycles / plan.classes[0].steps[0].khz * 1e3;
}

TEST(a_player_keeps_up_on_average_and_may_take_longer_over_a_heavy_frame)
{
	struct speed_plan plan = plan_for(PACER_FRAMES, 4, 100);

	assert_near(ms_for(plan, 2750), 16, 0.01);
	assert_true(ms_for(plan, 8000) * NS_PER_MS < plan.patience_ns);
}

TEST(a_server_fits_its_usual_burst_in_its_time)
{
	assert_near(ms_for(plan_for(PACER_REFRESH, 2, 100), 8000), 7, 0.01);
	assert_near(ms_for(plan_for(PACER_QUANTUM, 2, 100), 8000), 4, 0.01);
	assert_near(ms_for(plan_for(PACER_QUANTUM, 50, 100), 1000), 4, 0.01);
}

TEST(with_nothing_learned_there_is_no_plan)
{
	assert_int_equal(plan_for(PACER_FRAMES, 1, 0).class_count, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_player_keeps_up_on_average_and_may_take_longer_over_a_heavy_frame),
		cmocka_unit_test(a_server_fits_its_usual_burst_in_its_time),
		cmocka_unit_test(with_nothing_learned_there_is_no_plan),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
