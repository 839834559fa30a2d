/* SPDX-License-Identifier: GPL-2.0-only */
/* Finds an unmodified program's period in when its threads wake. */
#pragma once

#include <stdint.h>

#include "grace/wake.h"

/* The shortest interval at which most of the work recurs in the thread that did it, or failing that in any
 * thread; 0 if none. Oldest wake first. */
uint64_t period_find_ns(const struct wake *wakes, unsigned count);
