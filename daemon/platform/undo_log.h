/* SPDX-License-Identifier: GPL-2.0-only */
/* The record of our changes to the CPUs' settings. Each is written down first, so that a crash cannot lose
 * it. */
#pragma once

#include <stdbool.h>

#include "platform/setting.h"
#include "text/problem.h"

enum undo {
	UNDO_IF_OURS,   /* unless someone has changed it since */
	UNDO_ALWAYS,    /* only in version 1 */
	UNDO_MODE,      /* a driver's mode, as UNDO_IF_OURS */
	UNDO_WITH_MODE, /* only in version 1: if the mode is undone, and after it */
	UNDO_LIMIT,     /* a policy's floor or cap, as UNDO_IF_OURS; any marked value is ours */
	UNDO_CARRIED,   /* the owner's, which the kernel forgets at a change of mode or of governor */
};

/* For after, beside real values. */
#define AFTER_MARKED "marked" /* a limit that moves too often to log */
#define AFTER_OWED "owed"     /* a carried setting that has yet to be written again */
#define AFTER_ABSENT "absent" /* one that has no file under our mode or governor */

struct change {
	enum undo undo;
	char name[96]; /* under devices/system/cpu */
	char before[SETTING_MAX], after[SETTING_MAX];
};

struct undo_log {
	const char *sysfs, *path;
	struct change *changes; /* oldest first */
	unsigned count;
};

/* A missing file is an empty undo log. Both strings must outlive it. */
int undo_log_open(struct undo_log *ret, const char *sysfs, const char *path, struct problem *problem);
void undo_log_close(struct undo_log *undo_log);

#define UNDO_LOG __attribute__((cleanup(undo_log_close))) struct undo_log

/* An empty log is removed. */
int undo_log_save(const struct undo_log *undo_log, struct problem *problem);

struct change *undo_log_find(const struct undo_log *undo_log, enum undo undo, const char *name);

/* Adds an entry, or replaces the one of that kind and name. Neither of these saves. */
int undo_log_put(struct undo_log *undo_log, enum undo undo, const char *name, const char *before,
		 const char *after, struct problem *problem);
void undo_log_remove(struct undo_log *undo_log, unsigned index);
