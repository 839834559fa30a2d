/* SPDX-License-Identifier: GPL-2.0-only */
/* Puts cpufreq under schedutil, and back. Each change goes in the undo log first, to outlive a crash. */
#pragma once

#include "text/config.h"

/*
 * Returns how many settings it changed, or a negative errno value with nothing changed. A policy that is
 * already in the undo log is left alone, so calling it again takes new policies and does not fight another
 * daemon.
 */
int governor_take(const char *sysfs, enum governor_mode mode, const char *undo_log_path,
		  struct problem *problem);

/*
 * Restores each logged setting that still has our value, and removes the undo log. No undo log is no error.
 * The kernel refuses a policy whose CPUs are offline, so that one stays in the undo log for the next call.
 */
int governor_restore(const char *sysfs, const char *undo_log_path, struct problem *problem);

/* Gives the owner's limits on speed back, and leaves the undo log as it is, for a daemon that may yet wake.
 */
int governor_lift_limits(const char *sysfs, const char *undo_log_path, struct problem *problem);
