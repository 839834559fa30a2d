/* SPDX-License-Identifier: GPL-2.0-only */
/* Holds one CPU of each kind at each of its speeds in turn, busy, and measures what that adds to idling. */
#pragma once

#include "platform/machine.h"
#include "platform/power_file.h"
#include "platform/undo.h"
#include "wattmeter.h"

/* Shows progress on stderr. If it fails, the undo log holds what it changed. The caller frees the table. */
int sweep_machine(const struct machine *machine, struct wattmeter *meter, struct undo_log *undo_log,
		  struct power_file *table, struct problem *problem);
