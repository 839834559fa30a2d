// SPDX-License-Identifier: GPL-2.0-only
#include "platform/journal.h"

#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const char *path = as_file(data, size);
	struct problem problem;
	struct journal journal;

	if (journal_open(&journal, "unused", path, &problem) < 0)
		return check_refusal(&problem, path);
	for (unsigned i = 0; i < journal.count; i++)
		assert(journal.changes[i].before[0] && !strstr(journal.changes[i].name, ".."));
	journal_close(&journal);
	return 0;
}
