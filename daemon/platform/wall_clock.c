// SPDX-License-Identifier: GPL-2.0-only
#include "platform/wall_clock.h"

#define DAY_S 86400

int64_t wall_clock_face(time_t instant)
{
	struct tm local;

	tzset(); /* localtime_r() would not notice a new zone */
	return instant + (localtime_r(&instant, &local) ? local.tm_gmtoff : 0);
}

/* Clocks that go back show an hour twice, and the guess tells which is meant. */
static time_t instant_of(int64_t face, time_t guess)
{
	/* The first step may cross a change of the clocks. */
	for (int step = 0; step < 2; step++)
		guess += face - wall_clock_face(guess);
	return guess;
}

int64_t wall_clock_left_s(int64_t *face, time_t now, int64_t expected_s)
{
	int64_t left_s = instant_of(*face, now + expected_s) - now, ahead_s;

	if (left_s <= DAY_S && left_s > expected_s - DAY_S)
		return left_s;
	ahead_s = ((*face - wall_clock_face(now)) % DAY_S + DAY_S) % DAY_S;
	*face = wall_clock_face(now) + ahead_s;
	return instant_of(*face, now + ahead_s) - now;
}
