/* SPDX-License-Identifier: GPL-2.0-only */
/* Holds one CPU of each kind at each of its speeds in turn, busy, and measures what that adds to idling. */
#pragma once

#include "platform/journal.h"
#include "platform/machine.h"
#include "platform/power_file.h"
#include "wattmeter.h"

/* Shows progress on standard error. The journal holds what it changed, if it fails. The caller frees the
 * table. */
int sweep_machine(const struct machine *machine, struct wattmeter *meter, struct journal *journal,
		  struct power_file *table, struct problem *problem);
