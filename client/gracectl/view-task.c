// SPDX-License-Identifier: GPL-2.0-only
/* One task: its levels, its demand histogram and its speed schedule. */
#include <limits.h>
#include <math.h>

#include "reply.h"
#include "table.h"
#include "view.h"

#define HISTOGRAM_ROWS_MAX 20
#define CHART_WORDS_WIDTH 28
#define BAR_WIDTH_MAX 48

enum {
	CHOSEN,
	NAME,
	UTILITY,
	PERIOD,
	CYCLES,
	DEMAND,
	SOURCE,
	COLUMN_COUNT
};

static const struct column level_columns[COLUMN_COUNT] = {
	[CHOSEN] = { " " },
	[NAME] = { "LEVEL", .text = true },
	[UTILITY] = { "UTILITY", .sacrifice = 1 },
	[PERIOD] = { "PERIOD", .sacrifice = 3 },
	[CYCLES] = { "CYCLES" },
	[DEMAND] = { "DEMAND", .sacrifice = 4 },
	[SOURCE] = { "SOURCE", .text = true, .sacrifice = 2 },
};

static void fill_level_row(const void *source, size_t row, struct cell *cells)
{
	sd_json_variant *reply = (sd_json_variant *)source, *level = item_of(reply, "levels", row);
	double cycles = number_of(level, "cycles"), period_ns = number_of(level, "period_ns");

	if (integer_of(field_of(reply, "task"), "level_index") == (long long)row) {
		set_cell(&cells[CHOSEN], "*");
		cells[NAME].style = STYLE_BOLD;
	}
	set_cell(&cells[NAME], "%s", text_of(level, "name"));
	set_cell(&cells[UTILITY], "%.4g", number_of(level, "utility"));
	set_cell(&cells[PERIOD], "%s", period_ns > 0 ? period_in_words(period_ns).text : "-");
	set_cell(&cells[CYCLES], "%s", cycles > 0 ? cycles_in_words(cycles).text : "-");
	set_cell(&cells[DEMAND], "%s",
		 cycles > 0 && period_ns > 0 ? speed_in_words(cycles / period_ns * 1e6).text : "-");
	set_cell(&cells[SOURCE], "%s", text_of(level, "source"));
}

static void put_heading(const struct terminal *terminal, const char *text)
{
	fputc('\n', terminal->out);
	put_text(terminal, STYLE_BOLD, text, terminal->columns ?: UINT_MAX);
	fputc('\n', terminal->out);
}

static void put_chart_row(const struct terminal *terminal, const char *relation, double cycles, double share,
			  const char *value, const char *mark)
{
	unsigned room = terminal->columns ?: UINT_MAX;
	unsigned width = room > CHART_WORDS_WIDTH ? room - CHART_WORDS_WIDTH : 0;

	fprintf(terminal->out, "%5s %5s ", relation, cycles_in_words(cycles).text);
	put_bar(terminal, share, width < BAR_WIDTH_MAX ? width : BAR_WIDTH_MAX);
	fprintf(terminal->out, " %7s", value);
	if (mark && width)
		put_text(terminal, STYLE_WARNING, mark, UINT_MAX);
	fputc('\n', terminal->out);
}

static long long bucket_jobs(sd_json_variant *reply, size_t index)
{
	return integer_of(item_of(reply, "histogram", index), "jobs");
}

static void view_histogram(const struct terminal *terminal, sd_json_variant *reply)
{
	double budget = number_of(field_of(reply, "task"), "budget_cycles");
	double jobs[HISTOGRAM_ROWS_MAX] = {}, up_to[HISTOGRAM_ROWS_MAX] = {}, most = 0;
	size_t first = 0, end = count_of(reply, "histogram"), per_row, rows = 0;
	bool marked = false;

	while (first < end && !bucket_jobs(reply, first))
		first++;
	while (first < end && !bucket_jobs(reply, end - 1))
		end--;
	if (first == end) {
		put_heading(terminal, "No job has ended yet");
		return;
	}
	per_row = (end - first - 1) / HISTOGRAM_ROWS_MAX + 1;
	for (size_t i = first; i < end; i++) {
		size_t row = (i - first) / per_row;

		jobs[row] += bucket_jobs(reply, i);
		up_to[row] = number_of(item_of(reply, "histogram", i), "up_to_cycles");
		most = fmax(most, jobs[row]);
		rows = row + 1;
	}
	put_heading(terminal, "Recent jobs, by their cycles");
	for (size_t row = 0; row < rows; row++) {
		bool mark = !marked && up_to[row] >= budget;
		char value[32];

		/* One row stands for the whole gap before an outlier. */
		if (!mark && !jobs[row] && row + 1 < rows && !jobs[row + 1])
			continue;
		snprintf(value, sizeof(value), "%.0f", jobs[row]);
		put_chart_row(terminal, "to", up_to[row], jobs[row] / most, value, mark ? " budget" : NULL);
		marked |= mark;
	}
}

static void view_schedule(const struct terminal *terminal, sd_json_variant *reply)
{
	size_t count = count_of(reply, "schedule");
	double fastest_khz = 0;

	for (size_t i = 0; i < count; i++)
		fastest_khz = fmax(fastest_khz, number_of(item_of(reply, "schedule", i), "speed_khz"));
	if (fastest_khz <= 0)
		return;
	put_heading(terminal, "Speed, by the cycles that a job has used");
	for (size_t i = 0; i < count; i++) {
		sd_json_variant *step = item_of(reply, "schedule", i);
		double speed_khz = number_of(step, "speed_khz");

		put_chart_row(terminal, "from", number_of(step, "from_cycles"), speed_khz / fastest_khz,
			      speed_in_words(speed_khz).text, NULL);
	}
}

static void view_servers(const struct terminal *terminal, sd_json_variant *task)
{
	size_t count = count_of(task, "servers");

	for (size_t i = 0; i < count && count > 1; i++) {
		sd_json_variant *server = item_of(task, "servers", i);

		put_field(terminal, "Server", STYLE_PLAIN, "%s cycles on CPU %lld",
			  cycles_in_words(number_of(server, "budget_cycles")).text,
			  integer_of(server, "cpu"));
	}
}

static void view_parallelism(const struct terminal *terminal, sd_json_variant *task)
{
	if (field_of(task, "parallelism"))
		put_field(terminal, "Parallel", STYLE_PLAIN, "%.1f threads are runnable while it works",
			  number_of(task, "parallelism"));
	if (integer_of(task, "critical_path_cycles"))
		put_field(terminal, "Path", STYLE_PLAIN, "%s cycles on a typical job's critical path",
			  cycles_in_words(number_of(task, "critical_path_cycles")).text);
}

void view_task(const struct terminal *terminal, sd_json_variant *reply)
{
	sd_json_variant *task = field_of(reply, "task");
	struct cpu_list cpus = task_cpus(task);

	put_field(terminal, "Task", STYLE_BOLD, "%s (ID %lld)", text_of(task, "name"),
		  integer_of(task, "id"));
	put_field(terminal, "State", STYLE_PLAIN, "%s%s%s", text_of(task, "state"),
		  cpus.count > 1 ? " on CPUs "
		  : cpus.count   ? " on CPU "
				 : "",
		  cpus.text);
	put_field(terminal, "Threads", STYLE_PLAIN, "%lld, from thread %lld of user %lld",
		  integer_of(task, "threads"), integer_of(task, "tid"), integer_of(task, "uid"));
	view_parallelism(terminal, task);
	put_field(terminal, "Budget", STYLE_PLAIN, "%s cycles every %s",
		  cycles_in_words(number_of(task, "budget_cycles")).text,
		  period_in_words(number_of(task, "period_ns")).text);
	view_servers(terminal, task);
	if (integer_of(task, "queue") > 1)
		put_field(terminal, "Queue", STYLE_PLAIN, "%lld jobs", integer_of(task, "queue"));
	if (!misses_are_known(task))
		put_field(terminal, "Missed", STYLE_PLAIN,
			  "unknown, of %lld jobs: graced cannot see their deadlines",
			  integer_of(task, "jobs"));
	else
		put_field(terminal, "Missed", missed_style(task),
			  "%lld of %lld jobs (%.1f%%; the target allows %.3g%%)", integer_of(task, "missed"),
			  integer_of(task, "jobs"), missed_percent(task),
			  100 - 100 * number_of(task, "target"));
	put_field(terminal, "Utility", STYLE_PLAIN, "%.4g now, %.1f achieved; level changes: %lld",
		  number_of(task, "utility"), number_of(task, "achieved_utility"),
		  integer_of(task, "level_changes"));
	put_field(terminal, "Predictor", STYLE_PLAIN, "%s", text_of(reply, "predictor"));
	fputc('\n', terminal->out);
	put_table(terminal, &(struct table){ .columns = level_columns,
					     .column_count = COLUMN_COUNT,
					     .row_count = count_of(reply, "levels"),
					     .fill_row = fill_level_row,
					     .source = reply });
	view_histogram(terminal, reply);
	view_schedule(terminal, reply);
}
