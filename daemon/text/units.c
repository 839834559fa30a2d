// SPDX-License-Identifier: GPL-2.0-only
#include "text/units.h"

#include <errno.h>
#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "grace/limits.h"
#include "text/words.h"

#define DIGITS "0123456789"
#define NS_PER_MINUTE (60e9)

struct unit {
	const char *spellings;
	double factor;
};

static const struct unit cycle_units[] = { { "k", 1e3 }, { "m", 1e6 }, { "g", 1e9 }, { 0 } };

static const struct unit time_units[] = {
	{ "ns nsec nanosecond nanoseconds", 1 },        { "us µs μs usec microsecond microseconds", 1e3 },
	{ "ms msec millisecond milliseconds", 1e6 },    { "s sec secs second seconds", 1e9 },
	{ "m min mins minute minutes", NS_PER_MINUTE }, { "h hr hrs hour hours", 60 * NS_PER_MINUTE },
	{ "d day days", 24 * 60 * NS_PER_MINUTE },      { 0 },
};

static const char *skip_blanks(const char *text)
{
	return text + strspn(text, BLANKS);
}

static bool at_end(const char *text)
{
	return !*skip_blanks(text);
}

/* Decimal only: strtod alone would also take hexadecimal, inf and nan. */
static int take_number(const char **cursor, double *ret)
{
	const char *start = skip_blanks(*cursor);
	locale_t plain = newlocale(LC_ALL_MASK, "C", NULL);
	char *end;

	if (!plain)
		return -EINVAL;
	*ret = strtod_l(start, &end, plain);
	freelocale(plain);
	if (end == start || strspn(start, DIGITS ".eE+-") < (size_t)(end - start))
		return -EINVAL;
	*cursor = end;
	return isfinite(*ret) && !signbit(*ret) ? 0 : -ERANGE;
}

/* Takes the next word if it is one of the spellings. */
static bool take_word(const char **cursor, const char *spellings)
{
	const char *start = skip_blanks(*cursor);
	size_t length = strcspn(start, BLANKS DIGITS ",");

	if (!word_among(start, length, spellings))
		return false;
	*cursor = start + length;
	return true;
}

static const struct unit *take_unit(const char **cursor, const struct unit *units)
{
	for (; units->spellings; units++)
		if (take_word(cursor, units->spellings))
			return units;
	return NULL;
}

static int to_integer(double value, uint64_t *ret)
{
	if (value >= 0x1p63)
		return -ERANGE;
	*ret = (uint64_t)round(value);
	return 0;
}

int parse_number(const char *text, double *ret)
{
	double value;
	int r = take_number(&text, &value);

	if (r < 0)
		return r;
	if (!at_end(text))
		return -EINVAL;
	*ret = value;
	return 0;
}

int parse_boolean(const char *text, bool *ret)
{
	const char *word = skip_blanks(text);
	size_t length = strcspn(word, BLANKS);
	bool yes = word_among(word, length, "yes y true on 1");

	if (!at_end(word + length) || (!yes && !word_among(word, length, "no n false off 0")))
		return -EINVAL;
	*ret = yes;
	return 0;
}

int parse_fraction(const char *text, double *ret)
{
	double value;
	int r = take_number(&text, &value);

	if (r < 0)
		return r;
	if (take_word(&text, "% percent"))
		value /= 100;
	if (!at_end(text))
		return -EINVAL;
	if (value <= 0 || value > 1)
		return -ERANGE;
	*ret = value;
	return 0;
}

int parse_cycles(const char *text, uint64_t *ret)
{
	const struct unit *unit;
	double value;
	int r = take_number(&text, &value);

	if (r < 0)
		return r;
	unit = take_unit(&text, cycle_units);
	/* A fraction of a cycle is a forgotten unit, or a thousands separator. */
	if (!at_end(text) || (!unit && value != floor(value)))
		return -EINVAL;
	return to_integer(unit ? value * unit->factor : value, ret);
}

/* H, H:MM or H:MM:SS, with any of the separators. Returns how many fields it took. */
static int take_clock(const char **cursor, const char *separators, unsigned fields[3])
{
	const char *text = skip_blanks(*cursor);
	int count = 0;

	for (;; text++) {
		size_t length = strspn(text, DIGITS);

		if (count ? length != 2 : length < 1 || length > 2)
			return -EINVAL;
		fields[count] = strtoul(text, NULL, 10);
		if (count && fields[count] > 59)
			return -ERANGE;
		text += length;
		if (++count == 3 || !*text || !strchr(separators, *text))
			break;
	}
	*cursor = text;
	return count;
}

static int parse_clock_duration(const char *text, uint64_t *ret_ns)
{
	unsigned fields[3] = { 0 };
	int r = take_clock(&text, ":", fields);

	if (r < 0)
		return r;
	if (!at_end(text))
		return -EINVAL;
	*ret_ns = (fields[0] * 3600 + fields[1] * 60 + fields[2]) * NS_PER_S;
	return 0;
}

int parse_duration(const char *text, uint64_t *ret_ns)
{
	const struct unit *previous = NULL;
	double total_ns = 0;

	if (strchr(text, ':'))
		return parse_clock_duration(text, ret_ns);
	do {
		const struct unit *unit;
		double value;
		int r;

		if (previous) {
			text += *text == ',';
			take_word(&text, "and");
		}
		r = take_number(&text, &value);
		if (r < 0)
			return r;
		unit = take_unit(&text, time_units);
		/* 2h30 */
		if (!unit && previous && previous->factor > NS_PER_MINUTE && at_end(text))
			unit = previous - 1;
		if (!unit || (previous && unit >= previous))
			return -EINVAL;
		total_ns += value * unit->factor;
		previous = unit;
	} while (!at_end(text));
	return to_integer(total_ns, ret_ns);
}

int parse_period(const char *text, uint64_t *ret_ns)
{
	uint64_t period_ns;
	int r = parse_duration(text, &period_ns);

	if (r < 0)
		return r;
	if (period_ns < GRACE_PERIOD_MIN_NS || period_ns > GRACE_PERIOD_MAX_NS)
		return -ERANGE;
	*ret_ns = period_ns;
	return 0;
}

int parse_rate(const char *text, uint64_t *ret_period_ns)
{
	double frames, seconds = 1;
	int r = take_number(&text, &frames);

	if (r >= 0 && *skip_blanks(text) == '/') {
		text = skip_blanks(text) + 1;
		r = take_number(&text, &seconds);
	}
	if (r < 0)
		return r;
	if (!at_end(text))
		return -EINVAL;
	if (!(frames / seconds * GRACE_PERIOD_MAX_NS >= NS_PER_S &&
	      frames / seconds * GRACE_PERIOD_MIN_NS <= NS_PER_S))
		return -ERANGE;
	*ret_period_ns = llround(NS_PER_S / (frames / seconds));
	return 0;
}

int parse_queue(const char *text, unsigned *ret)
{
	double jobs = 0;
	int r = word_among(text, strlen(text), "auto") ? 1 : parse_number(text, &jobs);

	if (r < 0)
		return r;
	if (!r && (jobs < 1 || jobs > GRACE_QUEUE_MAX || jobs != floor(jobs)))
		return -ERANGE;
	*ret = jobs;
	return 0;
}

static int parse_clock_face(const char *text, unsigned fields[3])
{
	bool morning, afternoon;
	int count;

	if (take_word(&text, "midnight"))
		return at_end(text) ? 0 : -EINVAL;
	if (take_word(&text, "noon midday")) {
		fields[0] = 12;
		return at_end(text) ? 0 : -EINVAL;
	}
	count = take_clock(&text, ":.hH", fields);
	if (count < 0)
		return count;
	morning = take_word(&text, "am a.m.");
	afternoon = !morning && take_word(&text, "pm p.m.");
	if (!at_end(text))
		return -EINVAL;
	if (morning || afternoon) {
		if (fields[0] < 1 || fields[0] > 12)
			return -ERANGE;
		fields[0] = fields[0] % 12 + (afternoon ? 12 : 0);
	} else if (count == 1) {
		return -EINVAL; /* a bare 6 may be either half of the day */
	}
	if (fields[0] == 24 && !fields[1] && !fields[2])
		fields[0] = 0;
	return fields[0] < 24 ? 0 : -ERANGE;
}

int parse_time_of_day(const char *text, time_t now, uint64_t *ret_s)
{
	unsigned fields[3] = { 0 };
	struct tm today;
	int r = parse_clock_face(text, fields);

	if (r < 0)
		return r;
	tzset();
	if (!localtime_r(&now, &today))
		return -ERANGE;
	/* By the calendar: a day on which the clocks change is not 24 hours long. */
	for (int days = 0; days < 2; days++) {
		struct tm wanted = { .tm_year = today.tm_year,
				     .tm_mon = today.tm_mon,
				     .tm_mday = today.tm_mday + days,
				     .tm_hour = fields[0],
				     .tm_min = fields[1],
				     .tm_sec = fields[2],
				     .tm_isdst = -1 };
		time_t then = mktime(&wanted);

		if (then > now) {
			*ret_s = then - now;
			return 0;
		}
	}
	return -ERANGE;
}
