/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A time of day that stays what it is, as an alarm clock's does, when the clock is corrected or the time zone
 * changes. A face is what the local clock shows, in seconds since it showed 1970.
 */
#pragma once

#include <stdint.h>
#include <time.h>

int64_t wall_clock_face(time_t instant);

/*
 * How long it is until the clock shows *face, which was expected in expected_s; negative if it has passed. If
 * the date turns out to have been wrong, *face moves to the next such time of day.
 */
int64_t wall_clock_left_s(int64_t *face, time_t now, int64_t expected_s);
