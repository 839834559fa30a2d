/* SPDX-License-Identifier: GPL-2.0-only */
/* A fixed piece of work, by which to compare speeds and cores. */
#pragma once

#include "platform/domain.h"

/* Confines the calling thread to this CPU. */
int yardstick_move_to(unsigned cpu);

/* The least of several runs here, so that an interrupt does not count: by the clock, or by a counter. */
double yardstick_ns(void);
double yardstick_cycles(int counter_fd);

/* The firmware's own figure for the work in a cycle, on a scale of its own; NAN if it has none. */
double yardstick_rated_work(const char *sysfs, const struct domain *domain);
