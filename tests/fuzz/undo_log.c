// SPDX-License-Identifier: GPL-2.0-only
#include "platform/undo_log.h"

#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const char *path = as_file(data, size);
	struct problem problem;
	struct undo_log undo_log;

	if (undo_log_open(&undo_log, "unused", path, &problem) < 0)
		return check_refusal(&problem, path);
	for (unsigned i = 0; i < undo_log.count; i++)
		assert(undo_log.changes[i].before[0] && !strstr(undo_log.changes[i].name, ".."));
	undo_log_close(&undo_log);
	return 0;
}
