/* SPDX-License-Identifier: GPL-2.0-only */
/* cmocka, the headers that it needs first, and a seeded source of random numbers. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>
#include <math.h>

/* Every test takes cmocka's state, and few need it. */
#define TEST(name) static void name(void **state __attribute__((unused)))

#define assert_near(value, expected, margin) near_or_fail(value, expected, margin, __FILE__, __LINE__)

static inline void near_or_fail(double value, double expected, double margin, const char *file, int line)
{
	if (!(fabs(value - expected) <= margin))
		fail_msg("%s:%d: %.9g is not within %g of %.9g", file, line, value, margin, expected);
}

struct seed {
	unsigned short state[3];
};

static inline double random_between(struct seed *seed, double low, double high)
{
	return low + (high - low) * erand48(seed->state);
}

static inline unsigned random_below(struct seed *seed, unsigned bound)
{
	return (unsigned)nrand48(seed->state) % bound;
}
