/* SPDX-License-Identifier: GPL-2.0-only */
/* What `gracectl doctor` finds out about a machine. */
#pragma once

#include "platform/battery.h"
#include "platform/machine.h"

#define FINDINGS_MAX 64

enum severity {
	SEVERITY_OK,
	SEVERITY_NOTE,
	SEVERITY_WARNING, /* graced works, but not as well as it could */
	SEVERITY_ERROR,   /* graced cannot run */
};

struct finding {
	const char *topic;
	enum severity severity;
	char text[512];
	char mend[512]; /* empty if there is nothing to do */
};

struct checkup {
	const char *sysfs, *procfs;
	const char *config_path; /* NULL for the default */

	struct machine machine; /* no domains if it could not be read */
	struct battery battery;
	struct finding findings[FINDINGS_MAX];
	unsigned count;
};

/* Fills in the rest from the three paths. The caller frees the machine. */
void checkup_run(struct checkup *checkup);
