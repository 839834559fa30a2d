// SPDX-License-Identifier: GPL-2.0-only
#include "platform/undo_log.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "platform/sysfs.h"
#include "text/file.h"
#include "text/words.h"

#define HEADER "grace-journal 1"

static const char *const undo_names[] = { "if-ours", "always", "mode", "with-mode", NULL };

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
	if (line && strcmp(line, HEADER) != 0)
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

static int save(const struct undo_log *undo_log, struct problem *problem)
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

bool undo_log_has(const struct undo_log *undo_log, enum undo undo, const char *name)
{
	for (unsigned i = 0; i < undo_log->count; i++)
		if (undo_log->changes[i].undo == undo && !strcmp(undo_log->changes[i].name, name))
			return true;
	return false;
}

static int refused(struct problem *problem, int error, const char *cpu, const char *name, const char *value)
{
	return problem_set(
		problem, error, "cannot write %s to %s/%s: %s%s", value, cpu, name, strerror(-error),
		error == -EACCES || error == -EROFS ? "; this takes root and a writable /sys" : "");
}

int undo_log_change(struct undo_log *undo_log, enum undo undo, const char *name, const char *value,
		    struct problem *problem)
{
	struct path cpu = path_of("%s/" SYSFS_CPU, undo_log->sysfs);
	struct change change = { .undo = undo };
	int r = sysfs_read(cpu.text, name, change.before, sizeof(change.before));

	if (r < 0)
		return problem_set(problem, r, "cannot read %s/%s: %s", cpu.text, name, strerror(-r));
	if (!undo_log_has(undo_log, undo, name)) {
		snprintf(change.name, sizeof(change.name), "%s", name);
		snprintf(change.after, sizeof(change.after), "%s", value ?: change.before);
		if (append(undo_log, &change) < 0)
			return problem_set(problem, -ENOMEM, "out of memory");
		r = save(undo_log, problem);
		if (r < 0)
			return r;
	}
	if (!value || (undo != UNDO_ALWAYS && !strcmp(change.before, value)))
		return 0;
	r = sysfs_write(cpu.text, name, value);
	return r < 0 ? refused(problem, r, cpu.text, name, value) : 1;
}

/* Returns 1 if it wrote the old value back. */
static int undo_change(const char *cpu, const struct change *change)
{
	bool conditional = change->undo == UNDO_IF_OURS || change->undo == UNDO_MODE;
	char now[sizeof(change->after)];
	int r;

	if (conditional && !strcmp(change->before, change->after))
		return 0;
	r = sysfs_read(cpu, change->name, now, sizeof(now));
	if (r < 0)
		return r == -EBUSY ? r : 0;
	if (conditional ? strcmp(now, change->after) != 0
			: change->undo == UNDO_WITH_MODE && !strcmp(now, change->before))
		return 0;
	r = sysfs_write(cpu, change->name, change->before);
	return r < 0 ? r : 1;
}

/* In their own order, since a governor limits which energy preferences are taken. */
static void undo_with_mode(const char *cpu, const struct undo_log *undo_log, unsigned mode)
{
	for (unsigned i = 0; i < mode; i++)
		if (undo_log->changes[i].undo == UNDO_WITH_MODE)
			undo_change(cpu, &undo_log->changes[i]);
}

int undo_log_revert(struct undo_log *undo_log, unsigned keep, struct problem *problem)
{
	struct path cpu = path_of("%s/" SYSFS_CPU, undo_log->sysfs);
	bool mode_stays = false;
	struct problem later;
	int error = 0, r;

	for (unsigned i = undo_log->count; i-- > keep;) {
		struct change *change = &undo_log->changes[i];

		if (change->undo == UNDO_WITH_MODE && mode_stays)
			continue;
		r = change->undo == UNDO_WITH_MODE ? 0 : undo_change(cpu.text, change);
		if (r > 0 && change->undo == UNDO_MODE)
			undo_with_mode(cpu.text, undo_log, i);
		if (r >= 0) {
			memmove(change, change + 1, (--undo_log->count - i) * sizeof(*change));
			continue;
		}
		mode_stays |= change->undo == UNDO_MODE;
		/* A policy whose CPUs are offline is busy: it waits in the undo log for the next time. */
		if (r != -EBUSY)
			error = refused(problem, r, cpu.text, change->name, change->before);
	}
	r = save(undo_log, error ? &later : problem);
	return error ?: r;
}
