/* SPDX-License-Identifier: GPL-2.0-only */
/* Mean power over a few seconds, from RAPL or from the battery. */
#pragma once

#include <signal.h>

#include "platform/rapl.h"

enum meter_source {
	METER_AUTO,
	METER_RAPL,
	METER_BATTERY
};

struct wattmeter {
	const char *sysfs;
	enum meter_source source; /* not METER_AUTO once it is open */
	double window_s;          /* 0 asks for one that suits the source */
	sigset_t stops;           /* blocked by the caller; each ends a measurement */
	int stopped_by;
	struct rapl rapl;
};

int wattmeter_open(struct wattmeter *meter, struct problem *problem);

/* Lets the machine settle, then measures. -EINTR, with stopped_by set, at a signal. */
int wattmeter_measure(struct wattmeter *meter, double *ret_mw, struct problem *problem);
