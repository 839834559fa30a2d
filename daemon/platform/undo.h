/* SPDX-License-Identifier: GPL-2.0-only */
/* Changes the CPUs' settings by way of the undo log, and undoes that. What others set meanwhile stays. */
#pragma once

#include <stdint.h>

#include "platform/undo_log.h"

/* Only writes it, so it must have been noted. */
int undo_write(const struct undo_log *undo_log, const char *name, const char *value, struct problem *problem);

/* Notes the present value, unless one is noted, then writes the new one. Returns 1 on a change. */
int undo_change(struct undo_log *undo_log, enum undo undo, const char *name, const char *value,
		struct problem *problem);

/* Notes the owner's request for a limit, in place of an earlier one. Ours is ours_khz, or for 0 any marked.
 */
int undo_note_limit(struct undo_log *undo_log, const char *name, uint32_t owner_khz, uint32_t ours_khz,
		    struct problem *problem);
bool undo_owners_limit(const struct undo_log *undo_log, const char *name, uint32_t *ret_khz);

/* Notes a setting that the next change makes the kernel forget, if it can be read. That change saves it. */
int undo_note_carried(struct undo_log *undo_log, const char *name, struct problem *problem);

/* Writes those settings again, and notes how each then reads, to tell later whether the owner has changed it.
 */
int undo_carry(struct undo_log *undo_log, struct problem *problem);

/* Undoes the limits, and keeps them in the log. */
void undo_lift_limits(const struct undo_log *undo_log);

/* Undoes all but the first keep changes. Those that cannot be undone now stay in the log. */
int undo_revert(struct undo_log *undo_log, unsigned keep, struct problem *problem);
