// SPDX-License-Identifier: GPL-2.0-only
#include "platform/undo.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/hold.h"
#include "platform/sysfs.h"

#define set_field(field, text) snprintf(field, sizeof(field), "%s", text)

static int refused(const struct undo_log *undo_log, int error, const char *name, const char *value,
		   struct problem *problem)
{
	return problem_set(problem, error, "cannot write %s to %s/" SYSFS_CPU "/%s: %s%s", value,
			   undo_log->sysfs, name, strerror(-error),
			   error == -EACCES || error == -EROFS ? "; this takes root and a writable /sys"
							       : "");
}

int undo_write(const struct undo_log *undo_log, const char *name, const char *value, struct problem *problem)
{
	int r = setting_write(undo_log->sysfs, name, value);

	return r < 0 ? refused(undo_log, r, name, value, problem) : 0;
}

int undo_change(struct undo_log *undo_log, enum undo undo, const char *name, const char *value,
		struct problem *problem)
{
	char now[SETTING_MAX];
	int r = setting_read(undo_log->sysfs, name, NULL, now);

	if (r < 0)
		return problem_set(problem, r, "cannot read %s/" SYSFS_CPU "/%s: %s", undo_log->sysfs, name,
				   strerror(-r));
	if (!undo_log_find(undo_log, undo, name))
		r = undo_log_put(undo_log, undo, name, now, value, problem)
			    ?: undo_log_save(undo_log, problem);
	if (r < 0 || !strcmp(now, value))
		return r;
	return undo_write(undo_log, name, value, problem) ?: 1;
}

int undo_note_limit(struct undo_log *undo_log, const char *name, uint32_t owner_khz, uint32_t ours_khz,
		    struct problem *problem)
{
	char before[SETTING_MAX], after[SETTING_MAX] = AFTER_MARKED;

	snprintf(before, sizeof(before), "%u", owner_khz);
	if (ours_khz)
		snprintf(after, sizeof(after), "%u", ours_khz);
	return undo_log_put(undo_log, UNDO_LIMIT, name, before, after, problem)
		       ?: undo_log_save(undo_log, problem);
}

bool undo_owners_limit(const struct undo_log *undo_log, const char *name, uint32_t *ret_khz)
{
	const struct change *change = undo_log_find(undo_log, UNDO_LIMIT, name);

	if (change)
		*ret_khz = strtoul(change->before, NULL, 10);
	return change;
}

static bool is_marked(const char *value)
{
	return hold_is_marked(strtoul(value, NULL, 10));
}

int undo_note_carried(struct undo_log *undo_log, const char *name, struct problem *problem)
{
	const struct change *left = undo_log_find(undo_log, UNDO_LIMIT, name);
	char now[SETTING_MAX];

	if (undo_log_find(undo_log, UNDO_CARRIED, name) ||
	    setting_read(undo_log->sysfs, name, NULL, now) < 0 || strpbrk(now, " \t#<"))
		return 0;
	/* A limit of ours may be left on CPUs that are offline. */
	if (left && is_marked(now))
		set_field(now, left->before);
	return undo_log_put(undo_log, UNDO_CARRIED, name, now, AFTER_OWED, problem);
}

static bool is_owed(const struct change *change)
{
	return change->undo == UNDO_CARRIED && !strcmp(change->after, AFTER_OWED);
}

static const struct change *mode_change(const struct undo_log *undo_log)
{
	for (unsigned i = 0; i < undo_log->count; i++)
		if (undo_log->changes[i].undo == UNDO_MODE)
			return &undo_log->changes[i];
	return NULL;
}

/* The kernel may refuse one, such as a governor that this mode lacks. Its default is then the nearest. */
static void write_again(const char *sysfs, const struct change *change)
{
	char now[SETTING_MAX];

	if (setting_read(sysfs, change->name, change->before, now) >= 0 && strcmp(now, change->before) != 0)
		setting_write(sysfs, change->name, change->before);
}

int undo_carry(struct undo_log *undo_log, struct problem *problem)
{
	bool changed = false;

	for (unsigned i = 0; i < undo_log->count; i++) {
		struct change *change = &undo_log->changes[i];

		if (!is_owed(change) || setting_is_offline(undo_log->sysfs, change->name))
			continue;
		/* An active driver's governor is a hint. In passive mode, powersave would mean the lowest
		 * speed. */
		if (!mode_change(undo_log) || !strstr(change->name, "scaling_governor"))
			write_again(undo_log->sysfs, change);
		if (setting_read(undo_log->sysfs, change->name, change->before, change->after) < 0)
			set_field(change->after, AFTER_ABSENT);
		changed = true;
	}
	return changed ? undo_log_save(undo_log, problem) : 0;
}

/* A carried setting that no longer reads as we left it is the owner's new one. So is all of another's mode.
 */
static bool owe_carried(struct undo_log *undo_log, unsigned keep)
{
	const struct change *mode = mode_change(undo_log);
	char now[SETTING_MAX];
	bool theirs = mode && setting_read(undo_log->sysfs, mode->name, NULL, now) >= 0 &&
		      strcmp(now, mode->after) != 0;
	bool changed = false;

	for (unsigned i = keep; i < undo_log->count; i++) {
		struct change *change = &undo_log->changes[i];

		if (change->undo != UNDO_CARRIED || is_owed(change))
			continue;
		if (setting_read(undo_log->sysfs, change->name, change->before, now) >= 0 &&
		    !is_marked(now) && (theirs || strcmp(now, change->after) != 0))
			set_field(change->before, now);
		set_field(change->after, AFTER_OWED);
		changed = true;
	}
	return changed;
}

/* Returns 1 if it wrote the old value back. */
static int undo_one(const char *sysfs, const struct change *change)
{
	bool marked = change->undo == UNDO_LIMIT && !strcmp(change->after, AFTER_MARKED), ours;
	char now[SETTING_MAX];
	int r;

	if (change->undo == UNDO_ALWAYS) {
		r = setting_write(sysfs, change->name, change->before);
		return r == -ENOENT ? 0 : r ?: 1;
	}
	if (!strcmp(change->before, change->after))
		return 0;
	r = setting_read(sysfs, change->name, marked ? HOLD_ANY_MARKED : change->after, now);
	if (r < 0)
		return r == -EBUSY ? r : 0;
	ours = !strcmp(now, change->after) || (change->undo == UNDO_LIMIT && is_marked(now));
	return ours ? setting_write(sysfs, change->name, change->before) ?: 1 : 0;
}

void undo_lift_limits(const struct undo_log *undo_log)
{
	for (unsigned i = 0; i < undo_log->count; i++)
		if (undo_log->changes[i].undo == UNDO_LIMIT)
			undo_one(undo_log->sysfs, &undo_log->changes[i]);
}

/* In their own order: turbo bounds the percentages, and a governor limits which preferences are taken. */
static void repay(struct undo_log *undo_log, unsigned keep, bool mode_undone)
{
	for (unsigned i = keep; i < undo_log->count;) {
		const struct change *change = &undo_log->changes[i];
		bool due = is_owed(change) && !setting_is_offline(undo_log->sysfs, change->name);

		if (!due && change->undo != UNDO_WITH_MODE) {
			i++;
			continue;
		}
		if (due || mode_undone)
			write_again(undo_log->sysfs, change);
		undo_log_remove(undo_log, i);
	}
}

int undo_revert(struct undo_log *undo_log, unsigned keep, struct problem *problem)
{
	bool mode_undone = false, mode_stays = false;
	struct problem later;
	int error = 0, r;

	undo_lift_limits(undo_log);
	if (owe_carried(undo_log, keep))
		undo_log_save(undo_log, &later);
	for (unsigned i = undo_log->count; i-- > keep;) {
		const struct change *change = &undo_log->changes[i];

		if (change->undo == UNDO_CARRIED || change->undo == UNDO_WITH_MODE)
			continue;
		r = undo_one(undo_log->sysfs, change);
		mode_undone |= change->undo == UNDO_MODE && r > 0;
		mode_stays |= change->undo == UNDO_MODE && r < 0;
		/* A policy whose CPUs are offline is busy: it waits in the undo log for the next time. */
		if (r >= 0)
			undo_log_remove(undo_log, i);
		else if (r != -EBUSY)
			error = refused(undo_log, r, change->name, change->before, problem);
	}
	if (!mode_stays)
		repay(undo_log, keep, mode_undone);
	r = undo_log_save(undo_log, error ? &later : problem);
	return error ?: r;
}
