/* SPDX-License-Identifier: GPL-2.0-only */
/* The system's batteries, summed. */
#pragma once

#include <stdbool.h>

/* An unknown figure is NAN, never zero. */
struct battery {
	bool present;
	bool on_mains;  /* also with no battery */
	bool estimated; /* energy_wh comes from a percentage */
	double energy_wh, full_wh, percent;
	double power_w; /* drawn from it; unknown on mains */
};

struct battery battery_read(const char *sysfs);
