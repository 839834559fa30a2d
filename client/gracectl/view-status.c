// SPDX-License-Identifier: GPL-2.0-only
/* The machine and its tasks, for status, top and policy. */
#include <string.h>
#include <time.h>

#include "platform/cpus.h"
#include "reply.h"
#include "table.h"
#include "view.h"

#define METER_WIDTH 38
#define METER_WORDS_WIDTH 24
#define CORE_WIDTH 8

void view_policy(const struct terminal *terminal, sd_json_variant *status)
{
	sd_json_variant *lifetime = field_of(status, "lifetime");
	time_t end = time(NULL) + integer_of(lifetime, "asked_s");
	struct tm local;
	char clock[16] = "?";

	if (!lifetime) {
		put_field(terminal, "Policy", STYLE_PLAIN, "%s", text_of(status, "policy"));
		return;
	}
	/* What is left has been rounded down, and 18:30 must not read as 18:29. */
	if (localtime_r(&(time_t){ end + 5 }, &local))
		strftime(clock, sizeof(clock), "%H:%M", &local);
	put_field(terminal, "Policy", STYLE_PLAIN, "lifetime, asked to last %s more, until %s",
		  span_in_words(integer_of(lifetime, "asked_s")).text, clock);
	if (!flag_of(lifetime, "reachable"))
		put_field(terminal, "Expected", STYLE_BAD, "out of reach: %s at the lowest levels",
			  span_in_words(integer_of(lifetime, "longest_s")).text);
	else if (field_of(lifetime, "expected_s"))
		put_field(terminal, "Expected", STYLE_PLAIN, "%s at these levels",
			  span_in_words(integer_of(lifetime, "expected_s")).text);
	else
		put_field(terminal, "Expected", STYLE_PLAIN, "%s",
			  flag_of(field_of(status, "battery"), "on_mains")
				  ? "no limit while on mains"
				  : "not known until the battery has drained a little");
}

static void view_battery(const struct terminal *terminal, sd_json_variant *battery)
{
	char percent[32] = "", energy[32] = "", power[48] = "";

	if (field_of(battery, "percent"))
		snprintf(percent, sizeof(percent), ", %.0f%%", number_of(battery, "percent"));
	if (field_of(battery, "energy_wh"))
		snprintf(energy, sizeof(energy), ", %.3gWh left", number_of(battery, "energy_wh"));
	if (field_of(battery, "power_w"))
		snprintf(power, sizeof(power), ", drawing %s",
			 power_in_words(number_of(battery, "power_w")).text);
	put_field(terminal, "Battery", STYLE_PLAIN, "%s%s%s%s",
		  flag_of(battery, "on_mains") ? "on mains" : "discharging", percent, energy, power);
}

const char *speed_source_in_words(const char *source)
{
	if (!strcmp(source, "aperf"))
		return "counted by APERF";
	if (!strcmp(source, "cycles"))
		return "counted by the PMU";
	return !strcmp(source, "cpufreq") ? "from the speeds that cpufreq reports"
					  : "assumed from the speeds that are requested";
}

static const char *power_source_in_words(const char *source)
{
	if (!strcmp(source, "configured"))
		return "the configured power table";
	if (!strcmp(source, "energy-model"))
		return "the kernel's Energy Model";
	if (!strcmp(source, "learned"))
		return "a learned power curve";
	return "an assumed power curve";
}

void view_machine(const struct terminal *terminal, sd_json_variant *status)
{
	const char *reason = text_of(status, "detached_reason");

	if (flag_of(status, "attached"))
		put_field(terminal, "Scheduler", STYLE_GOOD, "attached");
	else
		put_field(terminal, "Scheduler", STYLE_WARNING, "detached%s%s", *reason ? ": " : "", reason);

	reason = text_of(status, "speed_control_reason");
	if (flag_of(status, "speed_control"))
		put_field(terminal, "Speed", STYLE_PLAIN, "%s, by %s", text_of(status, "speed_policy"),
			  power_source_in_words(text_of(status, "power_source")));
	else
		put_field(terminal, "Speed", STYLE_WARNING, "not controlled%s%s", *reason ? ": " : "",
			  reason);
	if (flag_of(status, "attached") && *text_of(status, "speed_source"))
		put_field(terminal, "Cycles", STYLE_PLAIN, "%s",
			  speed_source_in_words(text_of(status, "speed_source")));

	view_policy(terminal, status);
	if (field_of(status, "battery"))
		view_battery(terminal, field_of(status, "battery"));
}

static void view_cpu_meter(const struct terminal *terminal, sd_json_variant *cpu, unsigned bar_width,
			   bool smt)
{
	char name[32];

	snprintf(name, sizeof(name), "cpu%lld", integer_of(cpu, "cpu"));
	fprintf(terminal->out, "%7s ", name);
	if (smt)
		fprintf(terminal->out, "core%-3lld ", integer_of(cpu, "core"));
	fputc('[', terminal->out);
	put_bar(terminal, number_of(cpu, "reserved"), bar_width);
	fprintf(terminal->out, "] %3.0f%% %8s", 100 * number_of(cpu, "reserved"),
		integer_of(cpu, "speed_khz") ? speed_in_words(number_of(cpu, "speed_khz")).text : "-");
}

/* 0 if the daemon does not tell. */
static size_t count_cores(sd_json_variant *status)
{
	cpu_set_t cores = {};

	for (size_t i = 0; i < count_of(status, "cpus"); i++)
		if (field_of(item_of(status, "cpus", i), "core"))
			CPU_SET(integer_of(item_of(status, "cpus", i), "core"), &cores);
	return CPU_COUNT(&cores);
}

void view_cpus(const struct terminal *terminal, sd_json_variant *status, unsigned lines_max)
{
	size_t count = count_of(status, "cpus"), cores = count_cores(status);
	bool smt = cores && cores < count;
	unsigned room = terminal->columns ?: 80, across = room / METER_WIDTH ?: 1;
	unsigned width = room < METER_WIDTH ? room : METER_WIDTH;
	unsigned words_width = METER_WORDS_WIDTH + (smt ? CORE_WIDTH : 0);
	char in_cores[48] = "";
	double reserved = 0;

	for (size_t i = 0; i < count; i++)
		reserved += number_of(item_of(status, "cpus", i), "reserved") / count;
	if (smt)
		snprintf(in_cores, sizeof(in_cores), " in %zu core%s", cores, cores == 1 ? "" : "s");
	put_field(terminal, "Reserved", STYLE_PLAIN, "%.0f%% of %zu CPU%s%s, for a utility of %.4g",
		  100 * reserved, count, count == 1 ? "" : "s", in_cores, number_of(status, "utility"));
	if (count > (size_t)across * lines_max || width <= words_width)
		return;
	for (size_t i = 0; i < count; i++) {
		view_cpu_meter(terminal, item_of(status, "cpus", i), width - words_width, smt);
		if ((i + 1) % across == 0 || i + 1 == count)
			fputc('\n', terminal->out);
	}
}

struct cpu_list task_cpus(sd_json_variant *task)
{
	struct cpu_list list = {};
	cpu_set_t cpus = {};

	for (size_t i = 0; i < count_of(task, "servers"); i++)
		CPU_SET(integer_of(item_of(task, "servers", i), "cpu"), &cpus);
	if (field_of(task, "cpu"))
		CPU_SET(integer_of(task, "cpu"), &cpus);
	list.count = CPU_COUNT(&cpus);
	cpus_format(list.text, sizeof(list.text), &cpus);
	return list;
}

/* An older daemon does not say. */
bool misses_are_known(sd_json_variant *task)
{
	return !field_of(task, "misses_known") || flag_of(task, "misses_known");
}

double missed_percent(sd_json_variant *task)
{
	return integer_of(task, "jobs") ? 100 * number_of(task, "missed") / number_of(task, "jobs") : 0;
}

enum style missed_style(sd_json_variant *task)
{
	return missed_percent(task) > 100 - 100 * number_of(task, "target") + 1e-9 ? STYLE_BAD : STYLE_PLAIN;
}

enum {
	ID,
	NAME,
	TID,
	UID,
	CPU,
	PARALLELISM,
	LEVEL,
	PERIOD,
	BUDGET,
	SPEED,
	JOBS,
	MISSED,
	MISSED_SHARE,
	COLUMN_COUNT
};

static const struct column task_columns[COLUMN_COUNT] = {
	[ID] = { "ID" },
	[NAME] = { "NAME", .text = true },
	[TID] = { "TID", .sacrifice = 7 },
	[UID] = { "UID", .sacrifice = 10 },
	[CPU] = { "CPU", .sacrifice = 8 },
	[PARALLELISM] = { "PAR", .sacrifice = 9 },
	[LEVEL] = { "LEVEL", .text = true },
	[PERIOD] = { "PERIOD", .sacrifice = 4 },
	[BUDGET] = { "BUDGET", .sacrifice = 2 },
	[SPEED] = { "SPEED", .sacrifice = 1 },
	[JOBS] = { "JOBS", .sacrifice = 5 },
	[MISSED] = { "MISSED", .sacrifice = 6 },
	[MISSED_SHARE] = { "MISS%" },
};

static void fill_task_row(const void *status, size_t row, struct cell *cells)
{
	sd_json_variant *task = item_of((sd_json_variant *)status, "tasks", row);
	bool reserved = !strcmp(text_of(task, "state"), "reserved");
	const char *kind = field_of(task, "role") ? "role" : "level";
	struct cpu_list cpus = task_cpus(task);

	set_cell(&cells[ID], "%lld", integer_of(task, "id"));
	set_cell(&cells[NAME], "%s", text_of(task, "name"));
	set_cell(&cells[TID], "%lld", integer_of(task, "tid"));
	set_cell(&cells[UID], "%lld", integer_of(task, "uid"));
	set_cell(&cells[CPU], "%s", cpus.count ? cpus.text : "-");
	set_cell(&cells[PARALLELISM], field_of(task, "parallelism") ? "%.1f" : "-",
		 number_of(task, "parallelism"));
	set_cell(&cells[LEVEL], reserved ? "%s" : "(%s)", text_of(task, reserved ? kind : "state"));
	set_cell(&cells[PERIOD], "%s", reserved ? period_in_words(number_of(task, "period_ns")).text : "-");
	set_cell(&cells[BUDGET], "%s",
		 reserved ? cycles_in_words(number_of(task, "budget_cycles")).text : "-");
	set_cell(&cells[SPEED], "%s",
		 integer_of(task, "speed_khz") ? speed_in_words(number_of(task, "speed_khz")).text : "-");
	set_cell(&cells[JOBS], "%lld", integer_of(task, "jobs"));
	set_cell(&cells[MISSED], misses_are_known(task) ? "%lld" : "?", integer_of(task, "missed"));
	set_cell(&cells[MISSED_SHARE], misses_are_known(task) ? "%.1f" : "?", missed_percent(task));
	cells[NAME].style = STYLE_BOLD;
	cells[LEVEL].style = reserved ? STYLE_PLAIN : STYLE_DIM;
	cells[MISSED_SHARE].style = missed_style(task);
}

void view_tasks(const struct terminal *terminal, sd_json_variant *status, size_t first, size_t count_max)
{
	size_t count = count_of(status, "tasks") - first;

	if (!count) {
		put_field(terminal, "Tasks", STYLE_PLAIN,
			  "none; play something, or use gracectl run -- COMMAND");
		return;
	}
	fputc('\n', terminal->out);
	put_table(terminal, &(struct table){ .columns = task_columns,
					     .column_count = COLUMN_COUNT,
					     .first_row = first,
					     .row_count = count < count_max ? count : count_max,
					     .fill_row = fill_task_row,
					     .source = status });
}
