// SPDX-License-Identifier: GPL-2.0-only
/* gracectl plan: the levels and the speed that a set of tasks would get on one CPU. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "connection.h"
#include "core/knapsack.h"
#include "gracectl.h"
#include "table.h"
#include "text/escape.h"
#include "text/plan_file.h"

/* Demands that add up to a speed exactly must not fail by a rounding error. */
#define ROUNDING (1 + 1e-12)

struct solution {
	struct plan_file file;
	struct shelf *groups; /* one a task, of demands in MHz and utilities */
	struct item *items;
	struct packing packing;
	double capacity_mhz, speed_mhz;
};

static void solution_free(struct solution *solution)
{
	plan_file_free(&solution->file);
	free(solution->groups);
	free(solution->items);
}

static struct item item_for(const struct plan_level *level)
{
	double demand_mhz = 1e3 * level->cycles / level->period_ns;

	return (struct item){ demand_mhz, level->utility > 0 ? level->utility : fmax(log10(demand_mhz), 0) };
}

static int solve(struct solution *solution)
{
	const struct plan_file *file = &solution->file;
	struct item *item;
	size_t levels = file->tasks[0].level_count;
	unsigned speed = 0;
	int r;

	for (unsigned i = 1; i < file->task_count; i++)
		levels += file->tasks[i].level_count;
	solution->groups = calloc(file->task_count, sizeof(*solution->groups));
	item = solution->items = calloc(levels, sizeof(*item));
	if (!solution->groups || !item)
		return -ENOMEM;
	for (unsigned i = 0; i < file->task_count; i++) {
		solution->groups[i] = (struct shelf){ item, file->tasks[i].level_count };
		for (unsigned level = 0; level < file->tasks[i].level_count; level++)
			*item++ = item_for(&file->tasks[i].levels[level]);
	}

	solution->capacity_mhz = file->max_utilization * file->speeds_mhz[file->speed_count - 1];
	r = knapsack_solve(solution->groups, file->task_count, solution->capacity_mhz * ROUNDING,
			   &solution->packing);
	while (speed < file->speed_count - 1 && file->speeds_mhz[speed] * ROUNDING < solution->packing.weight)
		speed++;
	solution->speed_mhz = file->speeds_mhz[speed];
	return r;
}

static const struct item *chosen_item(const struct solution *solution, size_t task)
{
	return &solution->groups[task].items[solution->groups[task].chosen];
}

static const struct plan_level *chosen_level(const struct solution *solution, size_t task)
{
	return &solution->file.tasks[task].levels[solution->groups[task].chosen];
}

static int refuse(const struct solution *solution, const char *path)
{
	const struct plan_file *file = &solution->file;
	double least_mhz = 0;

	for (unsigned i = 0; i < file->task_count; i++)
		least_mhz += chosen_item(solution, i)->weight;
	return complain(
		EXIT_FAILURE,
		"%s: the tasks do not fit: their lightest levels need %.1f MHz, and %g%% of %g MHz is %.1f MHz; remove a task or add a lighter level",
		path, least_mhz, 100 * file->max_utilization, file->speeds_mhz[file->speed_count - 1],
		solution->capacity_mhz);
}

static int append_task(sd_json_variant **tasks, const struct solution *solution, unsigned task)
{
	const struct plan_level *level = chosen_level(solution, task);
	char name[ESCAPED_SIZE(GRACE_NAME_MAX)], level_name[sizeof(name)];

	/* A file in a legacy code page has names that are not UTF-8, which JSON cannot hold. */
	escape_text(name, sizeof(name), solution->file.tasks[task].name);
	escape_text(level_name, sizeof(level_name), level->name);
	return sd_json_variant_append_arraybo(
		tasks, SD_JSON_BUILD_PAIR_STRING("name", name),
		SD_JSON_BUILD_PAIR_STRING("level", level_name),
		SD_JSON_BUILD_PAIR_UNSIGNED("period_ns", level->period_ns),
		SD_JSON_BUILD_PAIR_UNSIGNED("cycles", level->cycles),
		SD_JSON_BUILD_PAIR_REAL("demand_mhz", chosen_item(solution, task)->weight),
		SD_JSON_BUILD_PAIR_REAL("utility", chosen_item(solution, task)->value));
}

static int print_as_json(const struct solution *solution)
{
	AUTO_JSON *tasks = NULL;
	AUTO_JSON *reply = NULL;
	int r = 0;

	for (unsigned i = 0; r >= 0 && i < solution->file.task_count; i++)
		r = append_task(&tasks, solution, i);
	if (r >= 0)
		r = sd_json_buildo(
			&reply, SD_JSON_BUILD_PAIR_REAL("utility", solution->packing.value),
			SD_JSON_BUILD_PAIR_REAL("demand_mhz", solution->packing.weight),
			SD_JSON_BUILD_PAIR_CONDITION(solution->speed_mhz == floor(solution->speed_mhz),
						     "speed_mhz",
						     SD_JSON_BUILD_UNSIGNED(solution->speed_mhz)),
			SD_JSON_BUILD_PAIR_CONDITION(solution->speed_mhz != floor(solution->speed_mhz),
						     "speed_mhz", SD_JSON_BUILD_REAL(solution->speed_mhz)),
			SD_JSON_BUILD_PAIR_BOOLEAN("exact", solution->packing.exact),
			SD_JSON_BUILD_PAIR_REAL("utility_bound", solution->packing.bound),
			SD_JSON_BUILD_PAIR_VARIANT("tasks", tasks));
	return r < 0 ? complain(EXIT_FAILURE, "cannot make JSON: %s", strerror(-r)) : print_json(reply);
}

static void fill_row(const void *source, size_t task, struct cell *cells)
{
	const struct solution *solution = source;
	const struct plan_level *level = chosen_level(solution, task);

	set_cell(cells++, "%s", solution->file.tasks[task].name);
	set_cell(cells++, "%s", level->name);
	set_cell(cells++, "%s", period_in_words(level->period_ns).text);
	set_cell(cells++, "%s", cycles_in_words(level->cycles).text);
	set_cell(cells++, "%.1fMHz", chosen_item(solution, task)->weight);
	set_cell(cells, "%.3f", chosen_item(solution, task)->value);
}

static int print_for_people(const struct solution *solution)
{
	static const struct column columns[] = {
		{ "TASK", true },       { "LEVEL", true },      { "PERIOD", false, 2 },
		{ "CYCLES", false, 3 }, { "DEMAND", false, 1 }, { "UTILITY" },
	};
	const struct packing *packing = &solution->packing;
	struct terminal terminal = standard_terminal();

	put_field(&terminal, "Utility", STYLE_BOLD, "%.3f", packing->value);
	if (!packing->exact)
		put_field(&terminal, "Search", STYLE_WARNING,
			  "stopped at its work bound; no plan is worth more than %.3f", packing->bound);
	put_field(&terminal, "Demand", STYLE_PLAIN, "%.1f MHz of %.1f MHz", packing->weight,
		  solution->capacity_mhz);
	put_field(&terminal, "Speed", STYLE_PLAIN, "%g MHz", solution->speed_mhz);
	fputc('\n', terminal.out);
	put_table(&terminal, &(struct table){ .columns = columns,
					      .column_count = sizeof(columns) / sizeof(*columns),
					      .row_count = solution->file.task_count,
					      .fill_row = fill_row,
					      .source = solution });
	return EXIT_SUCCESS;
}

int command_plan(int argc, char **argv)
{
	struct solution solution = { 0 };
	struct problem problem;
	bool json;
	int first = parse_json_option(argc, argv, &json), r;

	if (first < 0)
		return EXIT_USAGE;
	if (first != argc - 1)
		return complain(EXIT_USAGE, "plan takes one file: see gracectl plan --help");
	if (plan_file_read(&solution.file, argv[first], &problem) < 0)
		return complain(EXIT_FAILURE, "%s", problem.text);

	r = solve(&solution);
	if (r == -ENOSPC)
		r = refuse(&solution, argv[first]);
	else if (r < 0)
		r = complain(EXIT_FAILURE, "cannot solve the plan: %s", strerror(-r));
	else
		r = json ? print_as_json(&solution) : print_for_people(&solution);
	solution_free(&solution);
	return r;
}
