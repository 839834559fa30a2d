// SPDX-License-Identifier: GPL-2.0-only
/* Times the solvers on seeded inputs. In a guest at its top speed, the nanoseconds are instructions. */
#include <math.h>

#include "core/knapsack.h"
#include "core/schedule.h"
#include "work.h"

#define ROUNDS 25

static struct item items[GRACE_TASKS_MAX][10];
static struct shelf shelves[GRACE_TASKS_MAX];

/* Returns a capacity between the lightest choice and the heaviest. */
static double make_tasks(int tasks, int levels, bool correlated)
{
	double least = 0, most = 0;

	for (int task = 0; task < tasks; task++) {
		double khz = 0, utility = 0;

		for (int level = 0; level < levels; level++) {
			khz += 1000 + 99000 * drand48();
			utility = correlated ? khz + 10000 : utility + drand48();
			items[task][level] = (struct item){ khz, utility };
		}
		least += items[task][0].weight;
		most += khz;
		shelves[task] = (struct shelf){ items[task], levels };
	}
	return least + (0.2 + 0.6 * drand48()) * (most - least);
}

static void time_allocation(int tasks, int levels, bool correlated)
{
	double sum_ns = 0, worst_ns = 0, gap = 0;
	size_t work_most = 0;
	int exact = 0;

	for (int round = -1; round < ROUNDS; round++) {
		double capacity = make_tasks(tasks, levels, correlated), ns;
		int64_t start_ns = now_ns();
		struct packing packing;

		must(knapsack_solve(shelves, tasks, capacity, &packing), "knapsack_solve");
		ns = now_ns() - start_ns;
		if (round < 0)
			continue; /* it paged the code in */
		sum_ns += ns;
		worst_ns = fmax(worst_ns, ns);
		gap = fmax(gap, 1 - packing.value / packing.bound);
		work_most = packing.work > work_most ? packing.work : work_most;
		exact += packing.exact;
	}
	printf("{\"solver\":\"allocation\",\"tasks\":%d,\"levels\":%d,\"mean_ns\":%.0f,\"worst_ns\":%.0f,"
	       "\"exact\":%g,\"gap\":%g,\"work\":%zu,\"work_max\":%d}\n",
	       tasks, levels, sum_ns / ROUNDS, worst_ns, (double)exact / ROUNDS, gap, work_most,
	       KNAPSACK_WORK_MAX);
}

static void time_schedule(void)
{
	struct power_table speeds = { .count = 12 };
	struct forecast forecast = { PREDICT_SIZE, .mean_kcycles = 40000, .cpus = 1, .count = WINDOW_JOBS };
	struct schedule_request request = { &forecast, &speeds, 0.95, 0.033, 0.033, 200e-6 };
	struct speed_plan plan;
	int64_t start_ns;

	for (unsigned i = 0; i < speeds.count; i++) {
		speeds.khz[i] = 600000 + 200000 * i;
		speeds.busy_mw[i] = pow(speeds.khz[i] / 1e5, 2.2);
	}
	for (unsigned i = 0; i < forecast.count; i++) {
		forecast.predicted_kcycles[i] = 5000 + 70000 * drand48();
		forecast.actual_kcycles[i] = forecast.predicted_kcycles[i] * (0.7 + 0.6 * drand48());
	}
	start_ns = now_ns();
	for (int round = 0; round < ROUNDS; round++)
		schedule_plan(&plan, &request);
	printf("{\"solver\":\"schedule\",\"classes\":%u,\"speeds\":12,\"mean_ns\":%.0f}\n", plan.class_count,
	       (double)(now_ns() - start_ns) / ROUNDS);
}

int main(void)
{
	srand48(1);
	time_allocation(5, 4, false);
	time_allocation(100, 10, false);
	time_allocation(GRACE_TASKS_MAX, 10, true);
	time_schedule();
	return 0;
}
