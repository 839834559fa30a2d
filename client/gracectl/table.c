// SPDX-License-Identifier: GPL-2.0-only
#include "table.h"

#include <stdarg.h>

#define GAP 2
#define READABLE_WIDTH 14

void set_cell(struct cell *cell, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(cell->text, sizeof(cell->text), format, arguments);
	va_end(arguments);
}

static void measure(const struct table *table, unsigned *widths)
{
	for (size_t i = 0; i < table->column_count; i++)
		widths[i] = text_width(table->columns[i].title);
	for (size_t row = 0; row < table->row_count; row++) {
		struct cell cells[TABLE_COLUMNS_MAX] = {};

		table->fill_row(table->source, table->first_row + row, cells);
		for (size_t i = 0; i < table->column_count; i++) {
			unsigned width = text_width(cells[i].text);

			if (width > widths[i])
				widths[i] = width;
		}
	}
}

/* The table's width if no text took more than text_limit. */
static unsigned total_width(const struct table *table, const unsigned *widths, unsigned text_limit)
{
	unsigned total = 0;

	for (size_t i = 0; i < table->column_count; i++)
		if (widths[i])
			total += (total ? GAP : 0) +
				 (table->columns[i].text && widths[i] > text_limit ? text_limit : widths[i]);
	return total;
}

static bool leave_out_one(const struct table *table, unsigned *widths)
{
	unsigned highest = 0, *victim = NULL;

	for (size_t i = 0; i < table->column_count; i++)
		if (widths[i] && table->columns[i].sacrifice > highest) {
			highest = table->columns[i].sacrifice;
			victim = &widths[i];
		}
	if (victim)
		*victim = 0;
	return victim;
}

static void fit(const struct table *table, unsigned *widths, unsigned room)
{
	unsigned text_limit = room;

	while (total_width(table, widths, READABLE_WIDTH) > room && leave_out_one(table, widths))
		;
	while (text_limit > 1 && total_width(table, widths, text_limit) > room)
		text_limit--;
	for (size_t i = 0; i < table->column_count; i++)
		if (table->columns[i].text && widths[i] > text_limit)
			widths[i] = text_limit;
}

static void put_row(const struct terminal *terminal, const struct table *table, const unsigned *widths,
		    const struct cell *cells)
{
	unsigned owed = 0; /* spaces are written late, so that no line ends in them */

	for (size_t i = 0; i < table->column_count; i++) {
		unsigned used;

		if (!widths[i])
			continue;
		if (!table->columns[i].text)
			owed += widths[i] - text_width(cells[i].text);
		if (*cells[i].text) {
			fprintf(terminal->out, "%*s", (int)owed, "");
			owed = 0;
		}
		used = put_text(terminal, cells[i].style, cells[i].text, widths[i]);
		owed += GAP + (table->columns[i].text ? widths[i] - used : 0);
	}
	fputc('\n', terminal->out);
}

void put_table(const struct terminal *terminal, const struct table *table)
{
	struct cell titles[TABLE_COLUMNS_MAX] = {};
	unsigned widths[TABLE_COLUMNS_MAX] = {};

	measure(table, widths);
	if (terminal->columns)
		fit(table, widths, terminal->columns);
	for (size_t i = 0; i < table->column_count; i++) {
		set_cell(&titles[i], "%s", table->columns[i].title);
		titles[i].style = STYLE_HEADING;
	}
	put_row(terminal, table, widths, titles);
	for (size_t row = 0; row < table->row_count; row++) {
		struct cell cells[TABLE_COLUMNS_MAX] = {};

		table->fill_row(table->source, table->first_row + row, cells);
		put_row(terminal, table, widths, cells);
	}
}
