// SPDX-License-Identifier: GPL-2.0-only
/*
 * inih's limits are fixed when it is built: lines of 200 bytes, headings of 50, no word of an empty section,
 * and an indented key continues the line before. So it gets tidy lines, and headings are read here.
 */
#include "text/sections.h"

#include <errno.h>
#include <ini.h>
#include <stdio.h>
#include <string.h>

#include "grace/limits.h"
#include "text/file.h"
#include "text/units.h"
#include "text/words.h"

struct reader {
	struct text_file file;
	const struct section *sections, *current;
	void *context;
	struct problem *problem;
	char *line;       /* in full, until inih has made a setting of it */
	const char *copy; /* as much of it as inih's buffer holds */
	int error;
};

int bad_value(struct problem *problem, const char *key, const char *value, const char *wanted)
{
	return problem_set(problem, -EINVAL, "%s is \"%.64s\": give %s", key, value, wanted);
}

int set_fraction(double *field, const char *key, const char *value, struct problem *problem)
{
	if (parse_fraction(value, field) < 0)
		return bad_value(problem, key, value, "a share above 0 and up to 100%, such as 90% or 0.9");
	return 0;
}

static char *unquote(char *text)
{
	size_t length = strlen(text);

	if (length < 2 || !strchr("\"'", text[0]) || strchr(text + 1, text[0]) != text + length - 1)
		return text;
	text[length - 1] = '\0';
	return text + 1;
}

static int begin_section(struct reader *reader, char *line)
{
	struct problem *problem = reader->problem;
	const char *kinds[SECTIONS_MAX + 1] = { 0 }, *kind;
	char *name = line + 1, *last = line + strlen(line) - 1;
	int index;

	if (*last != ']')
		return problem_set(problem, -EINVAL, "\"%.64s\" is no heading: end the line with ]", line);
	*last = '\0';
	for (int i = 0; i < SECTIONS_MAX && reader->sections[i].kind; i++)
		kinds[i] = reader->sections[i].kind;
	index = word_choose(next_word(&name) ?: "", kinds, "section", problem);
	if (index < 0)
		return index;
	reader->current = &reader->sections[index];
	kind = reader->current->kind;
	name = unquote(trim(name));

	if (!reader->current->begin)
		return *name ? problem_set(problem, -EINVAL, "this section takes no name: write [%s]", kind)
			     : 0;
	if (!*name)
		return problem_set(problem, -EINVAL, "this section needs a name: write [%s NAME]", kind);
	if (strlen(name) > GRACE_NAME_MAX)
		return problem_set(problem, -EINVAL, "the name is too long: keep it to %d bytes",
				   GRACE_NAME_MAX);
	return reader->current->begin(reader->context, name, reader->file.line, problem);
}

static int apply_setting(struct reader *reader, const char *key, char *value)
{
	const struct section *current = reader->current;
	int index = current ? word_index(key, current->keys) : -ENOENT;

	if (index >= 0)
		return current->set(reader->context, index, value, reader->problem);
	for (const struct section *other = reader->sections; other->kind; other++)
		if (word_index(key, other->keys) >= 0)
			return problem_set(reader->problem, -EINVAL,
					   "%s is out of place: put it under [%s%s]", key, other->kind,
					   other->begin ? " NAME" : "");
	if (!current)
		return problem_set(reader->problem, -EINVAL,
				   "\"%.64s\" is in no section: put a heading such as [%s] first", key,
				   reader->sections->kind);
	return word_choose(key, current->keys, "key", reader->problem);
}

static int on_setting(void *data, const char *section __attribute__((unused)), const char *key,
		      const char *value)
{
	struct reader *reader = data;

	if (!value)
		return 0;
	reader->error = apply_setting(reader, key, unquote(trim(reader->line + (value - reader->copy))));
	reader->line = NULL;
	return !reader->error;
}

/* However wide the gap after the key, the = must fall within inih's buffer. */
static void close_gap(char *line)
{
	char *gap = line + strcspn(line, BLANKS "=:"), *after = gap + strspn(gap, BLANKS);

	if (after > gap)
		memmove(gap + 1, after, strlen(after) + 1);
}

static char *feed_line(char *buffer, int size, void *data)
{
	struct reader *reader = data;
	char *line;

	if (reader->line)
		reader->error = problem_set(reader->problem, -EINVAL,
					    "\"%.64s\" is no setting: write KEY = VALUE", reader->line);
	while (!reader->error && (line = text_file_next(&reader->file))) {
		if (*line == '[') {
			reader->error = begin_section(reader, line);
			continue;
		}
		close_gap(line);
		reader->line = line;
		reader->copy = buffer;
		/* With room to spare, or inih would take it for part of a longer line. */
		snprintf(buffer, size, "%.*s\n", size - 4, line);
		return buffer;
	}
	return NULL;
}

int sections_read(const char *path, const struct section *sections, void *context, struct problem *problem)
{
	struct reader reader = { .sections = sections, .context = context, .problem = problem };
	int r = text_file_open(&reader.file, path, problem);

	if (r < 0)
		return r;
	if (ini_parse_stream(feed_line, &reader, on_setting, &reader) < 0)
		reader.error = problem_set(problem, -ENOMEM, "out of memory");
	if (reader.error)
		problem_locate(problem, reader.error, path, reader.file.line);
	text_file_close(&reader.file);
	return reader.error;
}
