/* SPDX-License-Identifier: GPL-2.0-only */
/* Tables that shorten names, and then leave out columns, until they fit. */
#pragma once

#include <stddef.h>

#include "terminal.h"

#define TABLE_COLUMNS_MAX 16

struct column {
	const char *title;
	bool text;          /* flush left, and may be shortened */
	unsigned sacrifice; /* the highest is left out first; 0 never is */
};

struct cell {
	char text[128];
	enum style style;
};

struct table {
	const struct column *columns;
	size_t column_count;
	size_t first_row, row_count;
	void (*fill_row)(const void *source, size_t row, struct cell *cells);
	const void *source;
};

void set_cell(struct cell *cell, const char *format, ...) __attribute__((format(printf, 2, 3)));
void put_table(const struct terminal *terminal, const struct table *table);
