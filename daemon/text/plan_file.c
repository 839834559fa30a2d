// SPDX-License-Identifier: GPL-2.0-only
#include "text/plan_file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "text/config.h"
#include "text/sections.h"
#include "text/units.h"
#include "text/words.h"

#define SPEED_MAX_MHZ 100000

enum {
	SPEEDS_MHZ,
	MAX_UTILIZATION
};

static const char *const machine_keys[] = { "speeds_mhz", "max_utilization", NULL };
static const char *const task_keys[] = { "level", NULL };

static int by_speed(const void *a, const void *b)
{
	double first = *(const double *)a, second = *(const double *)b;

	return (first > second) - (first < second);
}

static int set_speeds(struct plan_file *plan, char *value, struct problem *problem)
{
	char *word;

	plan->speed_count = 0;
	while ((word = next_word(&value))) {
		size_t length = strlen(word);
		double mhz;

		/* "300, 500" is a list, but "1,000" could be one speed or two. */
		if (length && word[length - 1] == ',')
			word[length - 1] = '\0';
		if (parse_number(word, &mhz) < 0 || mhz < 1 || mhz > SPEED_MAX_MHZ)
			return bad_value(problem, "a speed", word,
					 "MHz from 1 to 100000, with spaces between speeds");
		if (plan->speed_count == GRACE_SPEEDS_MAX)
			return problem_set(problem, -E2BIG, "too many speeds: keep to %d", GRACE_SPEEDS_MAX);
		plan->speeds_mhz[plan->speed_count++] = mhz;
	}
	qsort(plan->speeds_mhz, plan->speed_count, sizeof(double), by_speed);
	return 0;
}

static int set_machine(void *context, unsigned key, char *value, struct problem *problem)
{
	struct plan_file *plan = context;

	if (key == SPEEDS_MHZ)
		return set_speeds(plan, value, problem);
	return set_fraction(&plan->max_utilization, machine_keys[key], value, problem);
}

static int begin_task(void *context, const char *name, unsigned line, struct problem *problem)
{
	struct plan_file *plan = context;
	struct plan_task *tasks;

	for (unsigned i = 0; i < plan->task_count; i++)
		if (!strcmp(plan->tasks[i].name, name))
			return problem_set(problem, -EINVAL, "task %s is on line %u too: rename one", name,
					   plan->tasks[i].line);
	if (plan->task_count == GRACE_TASKS_MAX)
		return problem_set(problem, -E2BIG, "too many tasks: keep to %d", GRACE_TASKS_MAX);
	tasks = reallocarray(plan->tasks, plan->task_count + 1, sizeof(*tasks));
	if (!tasks)
		return problem_set(problem, -ENOMEM, "out of memory");
	plan->tasks = tasks;
	tasks[plan->task_count] = (struct plan_task){ .line = line };
	snprintf(tasks[plan->task_count++].name, sizeof(tasks->name), "%s", name);
	return 0;
}

/* Takes a word, with the next if that is a unit standing apart, as in "50 ms". */
static char *next_quantity(char **cursor)
{
	char *number = next_word(cursor), *after = *cursor + strspn(*cursor, BLANKS);

	if (number && word_among(after, strcspn(after, BLANKS), "us µs μs ms s k m g")) {
		number[strlen(number)] = ' ';
		next_word(cursor);
	}
	return number;
}

static int parse_level(char *value, struct plan_level *ret, struct problem *problem)
{
	const char *name = next_word(&value), *period = next_quantity(&value),
		   *cycles = next_quantity(&value);
	const char *utility = next_word(&value);

	if (!name || !period || !cycles || !utility || next_word(&value))
		return problem_set(
			problem, -EINVAL,
			"a level has four parts: write level = NAME PERIOD CYCLES UTILITY, such as gray 50ms 12M 2.4");
	if (!*name || strlen(name) > GRACE_NAME_MAX)
		return bad_value(problem, "the level's name", name, "one of 1 to 63 bytes");
	if (parse_period(period, &ret->period_ns) < 0)
		return bad_value(problem, "the period", period, "a time from 1ms to 10s, such as 40ms");
	if (parse_cycles(cycles, &ret->cycles) < 0 || !ret->cycles || ret->cycles > GRACE_CYCLES_MAX)
		return bad_value(problem, "the cycle count", cycles,
				 "one from 1 to 1000G, such as 500k or 12.77M");
	if (parse_number(utility, &ret->utility) < 0 || ret->utility > GRACE_UTILITY_MAX)
		return bad_value(problem, "the utility", utility, "a number from 0 to 1e9, such as 2.4");
	snprintf(ret->name, sizeof(ret->name), "%s", name);
	return 0;
}

static int add_level(void *context, unsigned key __attribute__((unused)), char *value,
		     struct problem *problem)
{
	struct plan_file *plan = context;
	struct plan_task *task = &plan->tasks[plan->task_count - 1];
	struct plan_level level = { 0 }, *levels;
	int r = parse_level(value, &level, problem);

	if (r < 0)
		return r;
	for (unsigned i = 0; i < task->level_count; i++)
		if (!strcmp(task->levels[i].name, level.name))
			return problem_set(problem, -EINVAL, "task %s has two levels called %s: rename one",
					   task->name, level.name);
	if (task->level_count == GRACE_LEVELS_MAX)
		return problem_set(problem, -E2BIG, "too many levels: keep to %d a task", GRACE_LEVELS_MAX);
	levels = reallocarray(task->levels, task->level_count + 1, sizeof(*levels));
	if (!levels)
		return problem_set(problem, -ENOMEM, "out of memory");
	task->levels = levels;
	levels[task->level_count++] = level;
	return 0;
}

static int check_complete(const struct plan_file *plan, const char *path, struct problem *problem)
{
	for (const struct plan_task *task = plan->tasks; task && task < plan->tasks + plan->task_count;
	     task++) {
		if (task->level_count)
			continue;
		problem_set(problem, -EINVAL, "task %s has no level: add level = NAME PERIOD CYCLES UTILITY",
			    task->name);
		return problem_locate(problem, -EINVAL, path, task->line);
	}
	if (!plan->speed_count)
		problem_set(problem, -EINVAL,
			    "no speeds: add a line such as speeds_mhz = 500 1000 under [machine]");
	else if (!plan->task_count)
		problem_set(problem, -EINVAL, "no tasks: add a [task NAME] section with its levels");
	else
		return 0;
	return problem_locate(problem, -EINVAL, path, 0);
}

int plan_file_read(struct plan_file *ret, const char *path, struct problem *problem)
{
	static const struct section sections[] = {
		{ "machine", machine_keys, NULL, set_machine },
		{ "task", task_keys, begin_task, add_level },
		{ 0 },
	};
	int r;

	*ret = (struct plan_file){ .max_utilization = DEFAULT_MAX_UTILIZATION };
	r = sections_read(path, sections, ret, problem);
	if (r >= 0)
		r = check_complete(ret, path, problem);
	if (r < 0)
		plan_file_free(ret);
	return r;
}

void plan_file_free(struct plan_file *plan)
{
	for (unsigned i = 0; i < plan->task_count; i++)
		free(plan->tasks[i].levels);
	free(plan->tasks);
	*plan = (struct plan_file){ 0 };
}
