// SPDX-License-Identifier: GPL-2.0-only
#include "text/plan_file.h"

#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const char *path = as_file(data, size);
	struct problem problem;
	struct plan_file plan;

	if (plan_file_read(&plan, path, &problem) < 0)
		return check_refusal(&problem, path);
	assert(plan.speed_count && plan.task_count && plan.speeds_mhz[0] > 0);
	for (const struct plan_task *task = plan.tasks; task < plan.tasks + plan.task_count; task++) {
		assert(task->level_count);
		for (const struct plan_level *level = task->levels; level < task->levels + task->level_count;
		     level++)
			assert(level->period_ns >= GRACE_PERIOD_MIN_NS && level->cycles &&
			       level->utility >= 0);
	}
	plan_file_free(&plan);
	return 0;
}
