// SPDX-License-Identifier: GPL-2.0-only
#include "scratch.h"

#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum way {
	CLEAN,
	BOM,
	UTF16LE,
	UTF16BE,
	UTF16_BARE,
	CRLF,
	CR,
	TABS,
	INDENTED,
	WIDE,
	COMMENTED,
	UNENDED,
	WAYS
};

struct problem problem;
static char scratch[PATH_MAX];

int scratch_enter(void **state __attribute__((unused)))
{
	problem = (struct problem){ 0 };
	snprintf(scratch, sizeof(scratch), "%s/grace-test-XXXXXX", getenv("TMPDIR") ?: "/tmp");
	return mkdtemp(scratch) ? chdir(scratch) : -1;
}

static int remove_entry(const char *path, const struct stat *status __attribute__((unused)),
			int type __attribute__((unused)), struct FTW *walk __attribute__((unused)))
{
	return remove(path);
}

int scratch_leave(void **state __attribute__((unused)))
{
	return chdir("/") ?: nftw(scratch, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

static FILE *create(const char *path)
{
	char folder[PATH_MAX];
	FILE *file;

	for (const char *slash = strchr(path, '/'); slash; slash = strchr(slash + 1, '/')) {
		snprintf(folder, sizeof(folder), "%.*s", (int)(slash - path), path);
		mkdir(folder, 0755);
	}
	file = fopen(path, "we");
	if (!file)
		abort();
	return file;
}

void put_file(const char *path, const char *text)
{
	FILE *file = create(path);

	fputs(text, file);
	assert_int_equal(fclose(file), 0);
}

void put_values(const char *folder, const char *settings)
{
	while (*settings) {
		int name = strcspn(settings, "="), length = strcspn(settings, " ");
		char path[PATH_MAX], value[4096];

		snprintf(path, sizeof(path), "%s/%.*s", folder, name, settings);
		snprintf(value, sizeof(value), "%.*s\n", length - name - 1, settings + name + 1);
		for (char *plus = strchr(value, '+'); plus; plus = strchr(plus, '+'))
			*plus = ' ';
		put_file(path, value);
		settings += length + strspn(settings + length, " ");
	}
}

static void put_character(FILE *file, char character, enum way way)
{
	if (way == UTF16BE)
		fputc(0, file);
	if (character == '\n' && way == COMMENTED)
		fprintf(file, " ; %1000s\n\n# [x] = y", "a long remark");
	if (character == '\n' && way == CRLF)
		fputc('\r', file);
	if (character == ' ' && way == WIDE)
		fprintf(file, "%500s", "");
	if (character == ' ' && way == TABS)
		fputc('\t', file);
	else
		fputc(character == '\n' && way == CR ? '\r' : character, file);
	if (character == '\n' && way == INDENTED)
		fputs("  \t", file);
	if (way == UTF16LE || way == UTF16_BARE)
		fputc(0, file);
}

int put_saved_as(const char *path, const char *text, unsigned way)
{
	static const char *const marks[WAYS] = {
		[BOM] = "\xef\xbb\xbf", [UTF16LE] = "\xff\xfe", [UTF16BE] = "\xfe\xff"
	};
	FILE *file;

	if (way >= WAYS)
		return 0;
	file = create(path);
	fputs(marks[way] ?: "", file);
	for (; *text && (way != UNENDED || text[1]); text++)
		put_character(file, *text, way);
	assert_int_equal(fclose(file), 0);
	return 1;
}

const char *source_path(const char *name)
{
	static char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s", getenv("GRACE_SOURCE") ?: "GRACE_SOURCE is not set", name);
	return path;
}

void assert_problem_says(const char *words)
{
	if (!strstr(problem.text, words))
		fail_msg("\"%s\" is not in: %s", words, problem.text);
}
