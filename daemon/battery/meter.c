// SPDX-License-Identifier: GPL-2.0-only
#include "battery/meter.h"

struct meter_reading meter_read(const struct scheduler *scheduler)
{
	struct meter_reading sum = { 0 };

	for (unsigned cpu = 0; cpu < scheduler_cpu_count(scheduler); cpu++) {
		struct scheduler_cpu_stats stats = scheduler_cpu_stats(scheduler, cpu);

		sum.reserved_j += stats.reserved_nj / 1e9;
		sum.best_effort_j += stats.best_effort_nj / 1e9;
		sum.best_effort_s += stats.best_effort_ns / 1e9;
	}
	return sum;
}
