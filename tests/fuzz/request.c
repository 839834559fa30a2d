// SPDX-License-Identifier: GPL-2.0-only
#include "varlink/request.h"

#include <math.h>
#include <stdlib.h>

#include "fuzz.h"

static void check_name(const char *name)
{
	assert(*name && strnlen(name, GRACE_NAME_MAX + 1) <= GRACE_NAME_MAX);
}

static void check_period(uint64_t period_ns)
{
	assert(period_ns >= GRACE_PERIOD_MIN_NS && period_ns <= GRACE_PERIOD_MAX_NS);
}

/* The allocator must get finite numbers from whatever is accepted. */
static void check_levels(struct level *levels, unsigned count)
{
	assert(count >= 1 && count <= GRACE_LEVELS_MAX);
	levels_declare(levels, count);
	for (unsigned i = 0; i < count; i++) {
		check_name(levels[i].name);
		check_period(levels[i].period_ns);
		assert(levels[i].declared_cycles <= GRACE_CYCLES_MAX);
		assert(level_utility(levels, i) >= 0 && level_utility(levels, i) <= GRACE_UTILITY_MAX);
		assert(level_khz(&levels[i]) >= 0 && isfinite(level_khz(&levels[i])));
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = strndup((const char *)data, size);
	sd_json_variant *parameters = NULL;
	struct level *levels = NULL;
	struct problem problem;
	struct rule rule;

	if (text && sd_json_parse(text, 0, &parameters, NULL, NULL) >= 0) {
		int count = request_levels(parameters, &levels, &problem);

		if (count >= 0)
			check_levels(levels, count);
		else
			check_refusal(&problem, "");
		if (request_rule(parameters, &rule, &problem) < 0) {
			check_refusal(&problem, "");
		} else {
			check_name(rule.program);
			check_period(rule.period_ns ? rule.period_ns : GRACE_PERIOD_MIN_NS);
			assert(rule.target > 0 && rule.target <= 1);
			assert(rule.queue <= GRACE_QUEUE_MAX);
		}
	}
	sd_json_variant_unref(parameters);
	free(levels);
	free(text);
	return 0;
}
