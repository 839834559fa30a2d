// SPDX-License-Identifier: GPL-2.0-only
#include "platform/power_file.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "platform/cpus.h"
#include "platform/sysfs.h"
#include "text/file.h"
#include "text/sections.h"
#include "text/units.h"
#include "text/words.h"

/* Wide enough for any CPU, and narrow enough to catch MHz and Hz. */
#define SPEED_MIN_KHZ 1e4
#define SPEED_MAX_KHZ 2e7
#define POWER_MAX_MW 1e7

int power_curve_add(struct power_curve *curve, struct power_point point)
{
	unsigned at = 0;

	while (at < curve->count && curve->points[at].khz < point.khz)
		at++;
	if (at < curve->count && curve->points[at].khz == point.khz)
		return -EEXIST;
	if (curve->count == POWER_POINTS_MAX)
		return -E2BIG;
	memmove(&curve->points[at + 1], &curve->points[at], (curve->count++ - at) * sizeof(point));
	curve->points[at] = point;
	return 0;
}

static struct power_point scaled(const struct power_point *from, uint32_t khz, double exponent)
{
	double above_idle_mw = (from->busy_mw - from->idle_mw) * pow((double)khz / from->khz, exponent);

	return (struct power_point){ khz, from->idle_mw + above_idle_mw, from->idle_mw };
}

struct power_point power_curve_at(const struct power_curve *curve, uint32_t khz)
{
	const struct power_point *high = curve->points, *last = high + curve->count - 1, *low;
	double along;

	/* Below the curve the voltage has reached its floor; above it, it rises with the speed. */
	if (khz <= high->khz)
		return scaled(high, khz, 1);
	if (khz >= last->khz)
		return scaled(last, khz, 3);
	while (high->khz <= khz)
		high++;
	low = high - 1;
	along = (double)(khz - low->khz) / (high->khz - low->khz);
	return (struct power_point){ khz, low->busy_mw + along * (high->busy_mw - low->busy_mw),
				     low->idle_mw + along * (high->idle_mw - low->idle_mw) };
}

struct power_curve *power_file_add(struct power_file *file, const cpu_set_t *cpus)
{
	struct power_curve *curves = reallocarray(file->curves, file->count + 1, sizeof(*curves));

	if (!curves)
		return NULL;
	file->curves = curves;
	curves[file->count] = (struct power_curve){ .cpus = *cpus };
	return &curves[file->count++];
}

const struct power_curve *power_file_find(const struct power_file *file, int cpu)
{
	for (unsigned i = 0; i < file->count; i++)
		if (CPU_ISSET(cpu, &file->curves[i].cpus))
			return &file->curves[i];
	return file->count && !CPU_COUNT(&file->curves[0].cpus) ? file->curves : NULL;
}

static int check_has_rows(const struct power_file *file, struct problem *problem)
{
	if (file->count && file->curves[file->count - 1].count)
		return 0;
	return problem_set(problem, -EINVAL, "%s no rows: add lines of kHz busy_mW idle_mW",
			   file->count ? "the section that ends here has" : "there are");
}

static int read_heading(struct power_file *file, char *line, struct problem *problem)
{
	char *list = line + 1, *last = line + strlen(line) - 1;
	bool closed = *last == ']';
	const char *kind;
	cpu_set_t cpus;

	if (file->count && check_has_rows(file, problem) < 0)
		return -EINVAL;
	*last = '\0';
	kind = closed ? next_word(&list) : NULL;
	if (!kind || !word_among(kind, strlen(kind), "cpus cpu") || cpus_parse(list, &cpus) < 0)
		return problem_set(problem, -EINVAL, "this heading names no CPUs: write it as [cpus 0-3,8]");
	for (unsigned i = 0; i < file->count; i++) {
		cpu_set_t both;

		CPU_AND(&both, &cpus, &file->curves[i].cpus);
		if (CPU_COUNT(&both))
			return problem_set(problem, -EINVAL,
					   "CPU %d is in an earlier section too: keep it in one",
					   cpus_first(&both));
	}
	return power_file_add(file, &cpus) ? 0 : problem_set(problem, -ENOMEM, "out of memory");
}

static int read_version(char *rest, struct problem *problem)
{
	const char *text = rest + strspn(rest, BLANKS "=:");
	double version;

	if (parse_number(text, &version) < 0 || version != POWER_FILE_VERSION)
		return problem_set(problem, -EINVAL,
				   "the format's version is \"%.20s\", not %d: run gracectl calibrate again",
				   text, POWER_FILE_VERSION);
	return 0;
}

static int read_row(struct power_file *file, char *line, struct problem *problem)
{
	const char *speed = next_word(&line), *busy = next_word(&line), *idle = next_word(&line);
	struct power_point point;
	double khz;
	int r;

	if (!speed || !busy || !idle || next_word(&line))
		return problem_set(problem, -EINVAL,
				   "a row has three numbers with spaces between: kHz busy_mW idle_mW");
	if (word_among(speed, strlen(speed), "khz") && word_among(busy, strlen(busy), "busy_mw"))
		return 0;
	if (parse_number(speed, &khz) < 0 || khz < SPEED_MIN_KHZ || khz > SPEED_MAX_KHZ)
		return bad_value(problem, "the speed", speed, "kHz, such as 1800000 for 1.8 GHz");
	if (parse_number(busy, &point.busy_mw) < 0 || point.busy_mw > POWER_MAX_MW)
		return bad_value(problem, "the busy power", busy, "mW, such as 1453.3");
	if (parse_number(idle, &point.idle_mw) < 0 || point.idle_mw > point.busy_mw)
		return bad_value(problem, "the idle power", idle, "mW, from 0 up to the busy power");
	point.khz = lround(khz);

	if (!file->count && !power_file_add(file, &(cpu_set_t){ 0 }))
		return problem_set(problem, -ENOMEM, "out of memory");
	r = power_curve_add(&file->curves[file->count - 1], point);
	if (r == -EEXIST)
		return problem_set(problem, -EINVAL, "%u kHz has a row already: remove one", point.khz);
	return r < 0 ? problem_set(problem, r, "too many rows: keep to %d", POWER_POINTS_MAX) : 0;
}

int power_file_read(struct power_file *ret, const char *path, struct problem *problem)
{
	struct text_file text;
	char *line;
	int r = text_file_open(&text, path, problem);

	*ret = (struct power_file){ 0 };
	if (r < 0)
		return r;
	while (r >= 0 && (line = text_file_next(&text))) {
		size_t length = strcspn(line, BLANKS "=:");

		if (*line == '[')
			r = read_heading(ret, line, problem);
		else if (word_among(line, length, "version"))
			r = read_version(line + length, problem);
		else
			r = read_row(ret, line, problem);
	}
	if (r >= 0)
		r = check_has_rows(ret, problem);
	if (r < 0) {
		problem_locate(problem, r, path, text.line);
		power_file_free(ret);
	}
	text_file_close(&text);
	return r;
}

static void print_curve(FILE *out, const struct power_curve *curve)
{
	char list[SYSFS_VALUE_MAX];

	fputc('\n', out);
	if (CPU_COUNT(&curve->cpus))
		fprintf(out, "[cpus %s]\n", cpus_format(list, sizeof(list), &curve->cpus));
	fputs("# kHz busy_mW idle_mW\n", out);
	/* In integers, so that the locale cannot make the point a comma. */
	for (const struct power_point *point = curve->points; point < curve->points + curve->count; point++) {
		long busy = lround(point->busy_mw * 10), idle = lround(point->idle_mw * 10);

		fprintf(out, "%u %ld.%ld %ld.%ld\n", point->khz, busy / 10, busy % 10, idle / 10, idle % 10);
	}
}

int power_file_write(const struct power_file *file, const char *path, const char *title,
		     struct problem *problem)
{
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);
	int r;

	if (!out)
		return problem_set(problem, -ENOMEM, "out of memory");
	fprintf(out, "# %s\nversion %d\n", title, POWER_FILE_VERSION);
	for (unsigned i = 0; i < file->count; i++)
		print_curve(out, &file->curves[i]);
	r = fclose(out) ? problem_set(problem, -ENOMEM, "out of memory")
			: text_file_write(path, text, problem);
	free(text);
	return r;
}

void power_file_free(struct power_file *file)
{
	free(file->curves);
	*file = (struct power_file){ 0 };
}
