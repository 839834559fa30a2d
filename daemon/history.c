// SPDX-License-Identifier: GPL-2.0-only
#include "history.h"

#include <string.h>

static unsigned count_of(const struct history *history, uid_t uid)
{
	unsigned count = 0;

	for (unsigned i = 0; i < history->count; i++)
		count += history->entries[i].uid == uid;
	return count;
}

static uid_t user_with_most(const struct history *history)
{
	unsigned most = 0;
	uid_t uid = 0;

	for (unsigned i = 0; i < history->count && most < HISTORY_A_USER; i++) {
		unsigned count = count_of(history, history->entries[i].uid);

		if (count > most) {
			most = count;
			uid = history->entries[i].uid;
		}
	}
	return uid;
}

static void drop_oldest(struct history *history, uid_t uid)
{
	struct history_entry *entry = history->entries;

	while (entry->uid != uid)
		entry++;
	history->count--;
	memmove(entry, entry + 1, (history->entries + history->count - entry) * sizeof(*entry));
}

void history_add(struct history *history, const struct history_entry *entry)
{
	if (count_of(history, entry->uid) == HISTORY_A_USER)
		drop_oldest(history, entry->uid);
	else if (history->count == HISTORY_MAX)
		drop_oldest(history, user_with_most(history));
	history->entries[history->count++] = *entry;
}
