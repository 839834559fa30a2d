// SPDX-License-Identifier: GPL-2.0-only
#include "terminal.h"

#include <langinfo.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <wchar.h>

#include "text/escape.h"

#define TEXT_MAX 2048
#define LABEL_WIDTH 9

static const char *const style_codes[] = {
	[STYLE_BOLD] = "1",       [STYLE_DIM] = "2",    [STYLE_HEADING] = "4", [STYLE_GOOD] = "1;32",
	[STYLE_WARNING] = "1;33", [STYLE_BAD] = "1;31", [STYLE_BAR] = "36",
};

struct terminal standard_terminal(void)
{
	struct terminal terminal = { .out = stdout, .unicode = !strcmp(nl_langinfo(CODESET), "UTF-8") };
	const char *no_color = getenv("NO_COLOR"), *type = getenv("TERM"), *columns = getenv("COLUMNS");
	struct winsize size = {};

	if (isatty(STDOUT_FILENO)) {
		ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
		terminal.columns = size.ws_col ?: 80;
		terminal.rows = size.ws_row ?: 24;
		terminal.color = !(no_color && *no_color) && type && strcmp(type, "dumb") != 0;
	}
	if (columns && !size.ws_col)
		terminal.columns = (unsigned short)strtoul(columns, NULL, 10) ?: terminal.columns;
	return terminal;
}

/* The bytes of the longest start of text that fits in width cells. */
static size_t fitting_bytes(const char *text, unsigned width, unsigned *ret_cells)
{
	size_t bytes = 0;

	*ret_cells = 0;
	while (text[bytes]) {
		wchar_t character;
		size_t length = mbrtowc(&character, text + bytes, MB_LEN_MAX, &(mbstate_t){});
		int cells = length <= MB_LEN_MAX ? wcwidth(character) : -1;

		/* UTF-8 that this locale does not know is still kept whole. */
		if (length > MB_LEN_MAX)
			for (length = 1; (text[bytes + length] & 0xc0) == 0x80;)
				length++;
		if (cells < 0)
			cells = 1;
		if (*ret_cells + cells > width)
			break;
		*ret_cells += cells;
		bytes += length;
	}
	return bytes;
}

unsigned text_width(const char *text)
{
	char escaped[TEXT_MAX];
	unsigned cells;

	fitting_bytes(escape_text(escaped, sizeof(escaped), text), UINT_MAX, &cells);
	return cells;
}

static void begin_style(const struct terminal *terminal, enum style style)
{
	if (terminal->color && style != STYLE_PLAIN)
		fprintf(terminal->out, "\033[%sm", style_codes[style]);
}

static void end_style(const struct terminal *terminal, enum style style)
{
	if (terminal->color && style != STYLE_PLAIN)
		fputs("\033[0m", terminal->out);
}

unsigned put_text(const struct terminal *terminal, enum style style, const char *text, unsigned width)
{
	char escaped[TEXT_MAX];
	unsigned cells;
	size_t bytes = fitting_bytes(escape_text(escaped, sizeof(escaped), text), width, &cells);
	bool cut = escaped[bytes] && width;

	if (cut)
		bytes = fitting_bytes(escaped, width - 1, &cells);
	begin_style(terminal, style);
	fwrite(escaped, 1, bytes, terminal->out);
	if (cut)
		fputs(terminal->unicode ? "…" : "~", terminal->out);
	end_style(terminal, style);
	return cells + cut;
}

void put_field(const struct terminal *terminal, const char *label, enum style style, const char *format, ...)
{
	const unsigned indent = LABEL_WIDTH + 2;
	unsigned room = terminal->columns > indent + 1 ? terminal->columns - indent : UINT_MAX, cells;
	char text[TEXT_MAX], escaped[TEXT_MAX];
	const char *rest = escaped;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	escape_text(escaped, sizeof(escaped), text);

	fprintf(terminal->out, "%*s: ", LABEL_WIDTH, label);
	do {
		size_t bytes = fitting_bytes(rest, room, &cells);
		const char *space = rest[bytes] ? memrchr(rest, ' ', bytes + 1) : NULL;

		if (space && space > rest)
			bytes = space - rest;
		if (rest != escaped)
			fprintf(terminal->out, "%*s", (int)indent, "");
		begin_style(terminal, style);
		fwrite(rest, 1, bytes, terminal->out);
		end_style(terminal, style);
		fputc('\n', terminal->out);
		rest += bytes + strspn(rest + bytes, " ");
	} while (*rest);
}

void put_bar(const struct terminal *terminal, double share, unsigned width)
{
	static const char *const blocks[] = { " ", "▏", "▎", "▍", "▌", "▋", "▊", "▉", "█" };
	/* Rounded up, so that a rare thing still shows. */
	long eighths = share > 0 ? lround(ceil(fmin(share, 1) * width * 8)) : 0;

	begin_style(terminal, STYLE_BAR);
	for (unsigned cell = 0; cell < width; cell++) {
		long filled = eighths < 8 ? eighths : 8;

		fputs(terminal->unicode || !filled ? blocks[filled] : "#", terminal->out);
		eighths -= filled;
	}
	end_style(terminal, STYLE_BAR);
}

/* Three digits, in the largest of the units, each 1000 times the last, that leaves a whole part. */
static struct words scaled(double value, const char *const *units)
{
	struct words words;

	for (; value >= 999.5 && units[1]; units++)
		value /= 1000;
	snprintf(words.text, sizeof(words.text), value < 999.5 ? "%.3g%s" : "%.0f%s", value, *units);
	return words;
}

struct words cycles_in_words(double cycles)
{
	return scaled(cycles, (const char *const[]){ "", "k", "M", "G", NULL });
}

struct words period_in_words(double period_ns)
{
	return scaled(period_ns / 1000, (const char *const[]){ "us", "ms", "s", NULL });
}

struct words speed_in_words(double speed_khz)
{
	return scaled(round(speed_khz / 1000), (const char *const[]){ "MHz", NULL });
}

struct words power_in_words(double power_w)
{
	return scaled(round(power_w * 1000), (const char *const[]){ "mW", "W", NULL });
}

struct words span_in_words(long long span_s)
{
	long long minutes = (span_s + 30) / 60;
	struct words words;

	if (span_s < 60)
		snprintf(words.text, sizeof(words.text), "%llds", span_s);
	else if (span_s < 600 && span_s % 60)
		snprintf(words.text, sizeof(words.text), "%lldmin %llds", span_s / 60, span_s % 60);
	else if (minutes < 60)
		snprintf(words.text, sizeof(words.text), "%lldmin", minutes);
	else if (minutes % 60)
		snprintf(words.text, sizeof(words.text), "%lldh %lldmin", minutes / 60, minutes % 60);
	else
		snprintf(words.text, sizeof(words.text), "%lldh", minutes / 60);
	return words;
}
