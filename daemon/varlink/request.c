// SPDX-License-Identifier: GPL-2.0-only
#include "varlink/request.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static sd_json_variant *field(sd_json_variant *object, const char *key)
{
	sd_json_variant *value =
		sd_json_variant_is_object(object) ? sd_json_variant_by_key(object, key) : NULL;

	return sd_json_variant_is_null(value) ? NULL : value;
}

/* NAN, which fails every range check, for anything but a number. */
static double number(sd_json_variant *value)
{
	/* sd_json_variant_real() gives 0 for an integer that a double cannot hold exactly. */
	if (sd_json_variant_is_unsigned(value))
		return (double)sd_json_variant_unsigned(value);
	if (sd_json_variant_is_integer(value))
		return (double)sd_json_variant_integer(value);
	return sd_json_variant_is_number(value) ? sd_json_variant_real(value) : NAN;
}

static int read_name(sd_json_variant *object, char *ret, struct problem *problem)
{
	sd_json_variant *value = field(object, "name");
	const char *name = sd_json_variant_is_string(value) ? sd_json_variant_string(value) : "";

	if (!*name || strlen(name) > GRACE_NAME_MAX)
		return problem_set(problem, -EINVAL, "a name must be from 1 to %d bytes long",
				   GRACE_NAME_MAX);
	memcpy(ret, name, strlen(name) + 1);
	return 0;
}

static int read_period(sd_json_variant *object, uint64_t *ret_ns, struct problem *problem)
{
	double period_ns = number(field(object, "period_ns"));

	if (!(period_ns >= GRACE_PERIOD_MIN_NS && period_ns <= GRACE_PERIOD_MAX_NS))
		return problem_set(problem, -EINVAL, "a period must be from 1 ms to 10 s, not %g ns",
				   period_ns);
	*ret_ns = period_ns;
	return 0;
}

int request_queue(sd_json_variant *parameters, unsigned *ret, struct problem *problem)
{
	double jobs = number(field(parameters, "queue"));

	*ret = 0;
	if (!field(parameters, "queue"))
		return 0;
	if (!(jobs >= 1 && jobs <= GRACE_QUEUE_MAX))
		return problem_set(problem, -EINVAL, "a queue must hold from 1 to %d jobs, not %g",
				   GRACE_QUEUE_MAX, jobs);
	*ret = jobs;
	return 0;
}

bool request_has(sd_json_variant *parameters, const char *key)
{
	return field(parameters, key);
}

int request_rule(sd_json_variant *parameters, struct rule *ret, struct problem *problem)
{
	*ret = (struct rule){ .target = GRACE_DEFAULT_TARGET };
	if (field(parameters, "target"))
		ret->target = number(field(parameters, "target"));
	if (!(ret->target > 0 && ret->target <= 1))
		return problem_set(problem, -EINVAL, "a target must be above 0 and at most 1, not %g",
				   ret->target);
	if (field(parameters, "period_ns") && read_period(parameters, &ret->period_ns, problem))
		return -EINVAL;
	if (request_queue(parameters, &ret->queue, problem))
		return -EINVAL;
	return read_name(parameters, ret->program, problem);
}

static int read_level(sd_json_variant *object, struct level *ret, struct problem *problem)
{
	double cycles = number(field(object, "cycles"));

	ret->utility = number(field(object, "utility"));
	if (!(ret->utility >= 0 && ret->utility <= GRACE_UTILITY_MAX))
		return problem_set(problem, -EINVAL, "a utility must be from 0 to %g, not %g",
				   GRACE_UTILITY_MAX, ret->utility);
	if (!(cycles >= 0 && cycles <= GRACE_CYCLES_MAX))
		return problem_set(problem, -EINVAL, "cycles must be from 0 to %g, not %g",
				   (double)GRACE_CYCLES_MAX, cycles);
	ret->declared_cycles = cycles;
	return read_name(object, ret->name, problem) ? -EINVAL
						     : read_period(object, &ret->period_ns, problem);
}

int request_levels(sd_json_variant *parameters, struct level **ret, struct problem *problem)
{
	sd_json_variant *list = field(parameters, "levels");
	size_t count = sd_json_variant_is_array(list) ? sd_json_variant_elements(list) : 0;
	struct level *levels;

	if (!count || count > GRACE_LEVELS_MAX)
		return problem_set(problem, -EINVAL, "a task needs from 1 to %d levels, not %zu",
				   GRACE_LEVELS_MAX, count);
	levels = calloc(count, sizeof(*levels));
	if (!levels)
		return problem_set(problem, -ENOMEM, "graced is out of memory");
	for (size_t i = 0; i < count; i++)
		if (read_level(sd_json_variant_by_index(list, i), &levels[i], problem)) {
			free(levels);
			return -EINVAL;
		}
	*ret = levels;
	return (int)count;
}
