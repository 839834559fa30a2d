// SPDX-License-Identifier: GPL-2.0-only
#include "platform/undo_log.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "text/file.h"
#include "text/words.h"

#define HEADER "grace-journal 2"
#define HEADER_1 "grace-journal 1" /* which has fewer kinds of entry */

static const char *const undo_names[] = {
	"if-ours", "always", "mode", "with-mode", "limit", "carried", NULL
};

static int append(struct undo_log *undo_log, const struct change *change)
{
	struct change *changes = reallocarray(undo_log->changes, undo_log->count + 1, sizeof(*changes));

	if (!changes)
		return -ENOMEM;
	undo_log->changes = changes;
	changes[undo_log->count++] = *change;
	return 0;
}

static bool take_field(char **line, char *field, size_t size)
{
	const char *word = next_word(line);

	return word && *word && (size_t)snprintf(field, size, "%s", word) < size;
}

static int read_change(struct undo_log *undo_log, char *line)
{
	int undo = word_index(next_word(&line) ?: "", undo_names);
	struct change change = { 0 };

	if (undo < 0 || !take_field(&line, change.name, sizeof(change.name)) || strstr(change.name, "..") ||
	    !take_field(&line, change.before, sizeof(change.before)) ||
	    !take_field(&line, change.after, sizeof(change.after)) || next_word(&line))
		return -EBADMSG;
	change.undo = undo;
	return append(undo_log, &change);
}

int undo_log_open(struct undo_log *ret, const char *sysfs, const char *path, struct problem *problem)
{
	struct text_file file;
	char *line;
	int r = text_file_open(&file, path, problem);

	*ret = (struct undo_log){ .sysfs = sysfs, .path = path };
	if (r < 0)
		return r == -ENOENT ? 0 : r;
	line = text_file_next(&file);
	if (line && strcmp(line, HEADER) != 0 && strcmp(line, HEADER_1) != 0)
		r = -EBADMSG;
	while (r >= 0 && (line = text_file_next(&file)))
		r = read_change(ret, line);
	if (r < 0) {
		problem_set(
			problem, r,
			"this journal is damaged, or another version's: check the cpufreq settings, then remove it");
		problem_locate(problem, r, path, file.line);
		undo_log_close(ret);
	}
	text_file_close(&file);
	return r;
}

void undo_log_close(struct undo_log *undo_log)
{
	free(undo_log->changes);
	*undo_log = (struct undo_log){ 0 };
}

int undo_log_save(const struct undo_log *undo_log, struct problem *problem)
{
	char *text = NULL;
	size_t size;
	FILE *out;
	int r;

	if (!undo_log->count) {
		r = unlink(undo_log->path) < 0 && errno != ENOENT ? -errno : 0;
		return r < 0 ? problem_set(problem, r, "cannot remove %s: %s", undo_log->path, strerror(-r))
			     : 0;
	}
	out = open_memstream(&text, &size);
	if (!out)
		return problem_set(problem, -ENOMEM, "out of memory");
	fputs(HEADER "\n", out);
	for (const struct change *change = undo_log->changes; change < undo_log->changes + undo_log->count;
	     change++)
		fprintf(out, "%s %s %s %s\n", undo_names[change->undo], change->name, change->before,
			change->after);
	r = fclose(out) ? problem_set(problem, -ENOMEM, "out of memory")
			: text_file_write(undo_log->path, text, problem);
	free(text);
	return r;
}

struct change *undo_log_find(const struct undo_log *undo_log, enum undo undo, const char *name)
{
	for (unsigned i = 0; i < undo_log->count; i++)
		if (undo_log->changes[i].undo == undo && !strcmp(undo_log->changes[i].name, name))
			return &undo_log->changes[i];
	return NULL;
}

int undo_log_put(struct undo_log *undo_log, enum undo undo, const char *name, const char *before,
		 const char *after, struct problem *problem)
{
	struct change *earlier = undo_log_find(undo_log, undo, name), change = { .undo = undo };

	snprintf(change.name, sizeof(change.name), "%s", name);
	snprintf(change.before, sizeof(change.before), "%s", before);
	snprintf(change.after, sizeof(change.after), "%s", after);
	if (earlier)
		*earlier = change;
	else if (append(undo_log, &change) < 0)
		return problem_set(problem, -ENOMEM, "out of memory");
	return 0;
}

void undo_log_remove(struct undo_log *undo_log, unsigned index)
{
	struct change *change = &undo_log->changes[index];

	memmove(change, change + 1, (--undo_log->count - index) * sizeof(*change));
}
