// SPDX-License-Identifier: GPL-2.0-only
#include "text/config.h"

#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct config config;
	const char *path = as_file(data, size);
	struct problem problem;

	if (config_load(&config, path, &problem) < 0)
		return check_refusal(&problem, path);
	assert(config.max_utilization > 0 && config.max_utilization <= 1);
	assert(config.user_share > 0 && config.user_share <= 1);
	for (const struct rule *rule = config.rules; rule < config.rules + config.rule_count; rule++) {
		assert(rule->program[0] && rule->target > 0 && rule->target <= 1);
		assert(!rule->period_ns ||
		       (rule->period_ns >= GRACE_PERIOD_MIN_NS && rule->period_ns <= GRACE_PERIOD_MAX_NS));
	}
	return 0;
}
