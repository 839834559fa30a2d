// SPDX-License-Identifier: GPL-2.0-only
/* Recent programs, for history. */
#include <time.h>

#include "reply.h"
#include "table.h"
#include "view.h"

enum {
	BEGAN,
	NAME,
	UID,
	ORIGIN,
	ROLE,
	LENGTH,
	RATE,
	FRAMES,
	MISSED,
	MISSED_SHARE,
	ENERGY,
	COLUMN_COUNT
};

static const struct column columns[COLUMN_COUNT] = {
	[BEGAN] = { "BEGAN", .sacrifice = 2 },
	[NAME] = { "NAME", .text = true },
	[UID] = { "UID", .sacrifice = 7 },
	[ORIGIN] = { "BY", .text = true, .sacrifice = 6 },
	[ROLE] = { "ROLE", .text = true, .sacrifice = 5 },
	[LENGTH] = { "FOR", .sacrifice = 3 },
	[RATE] = { "RATE", .sacrifice = 4 },
	[FRAMES] = { "FRAMES" },
	[MISSED] = { "MISSED", .sacrifice = 1 },
	[MISSED_SHARE] = { "MISS%" },
	[ENERGY] = { "ENERGY" },
};

static void fill_row(const void *history, size_t row, struct cell *cells)
{
	sd_json_variant *program = item_of((sd_json_variant *)history, "programs", row);
	double frames = number_of(program, "frames"), missed = number_of(program, "missed");
	bool known = field_of(program, "missed");
	struct tm local;

	if (localtime_r(&(time_t){ integer_of(program, "began_s") }, &local))
		strftime(cells[BEGAN].text, sizeof(cells[BEGAN].text), "%m-%d %H:%M", &local);
	set_cell(&cells[NAME], "%s", text_of(program, "name"));
	set_cell(&cells[UID], "%lld", integer_of(program, "uid"));
	set_cell(&cells[ORIGIN], "%s", text_of(program, "origin"));
	set_cell(&cells[ROLE], "%s", field_of(program, "role") ? text_of(program, "role") : "-");
	set_cell(&cells[LENGTH], "%s", span_in_words(integer_of(program, "length_ns") / 1000000000).text);
	set_cell(&cells[RATE], "%.4g", 1e9 / (number_of(program, "period_ns") ?: 1e9));
	set_cell(&cells[FRAMES], "%.0f", frames);
	set_cell(&cells[MISSED], known ? "%.0f" : "?", missed);
	set_cell(&cells[MISSED_SHARE], known ? "%.1f" : "?", frames ? 100 * missed / frames : 0);
	set_cell(&cells[ENERGY], "%.1fJ", number_of(program, "energy_j"));
	cells[NAME].style = flag_of(program, "running") ? STYLE_BOLD : STYLE_PLAIN;
}

void view_history(const struct terminal *terminal, sd_json_variant *history)
{
	if (!count_of(history, "programs")) {
		fputs("Nothing of yours has been reserved since graced started.\n", terminal->out);
		return;
	}
	put_table(terminal, &(struct table){ .columns = columns,
					     .column_count = COLUMN_COUNT,
					     .row_count = count_of(history, "programs"),
					     .fill_row = fill_row,
					     .source = history });
	fputs("\nEnergy is modelled. A ? stands where graced cannot tell.\n", terminal->out);
}
