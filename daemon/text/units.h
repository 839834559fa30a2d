/* SPDX-License-Identifier: GPL-2.0-only */
/* Quantities as people type them. The parsers return 0, -EINVAL or -ERANGE, whatever the locale. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

int parse_number(const char *text, double *ret); /* finite and not negative */
int parse_boolean(const char *text, bool *ret);
int parse_fraction(const char *text, double *ret);      /* 90%, 0.9: above 0 and at most 1 */
int parse_cycles(const char *text, uint64_t *ret);      /* 500, 12.77M */
int parse_duration(const char *text, uint64_t *ret_ns); /* 40ms, 2h30m, 1.5 hours, 90 min, 2:30 */

/* 18:30, 6:30pm, 6 PM, noon: the seconds from now until the clock next shows it. */
int parse_time_of_day(const char *text, time_t now, uint64_t *ret_s);

/* A whole number of jobs within the stated limit, or "auto" for 0. */
int parse_queue(const char *text, unsigned *ret);

/* Parses a period and holds it to the stated limits. */
int parse_period(const char *text, uint64_t *ret_ns);

/* The same for a rate, in frames a second: 29.97, 24000/1001. */
int parse_rate(const char *text, uint64_t *ret_period_ns);
