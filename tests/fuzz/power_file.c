// SPDX-License-Identifier: GPL-2.0-only
#include "platform/power_file.h"

#include <math.h>

#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const char *path = as_file(data, size);
	struct problem problem;
	struct power_file file;

	if (power_file_read(&file, path, &problem) < 0)
		return check_refusal(&problem, path);
	for (unsigned i = 0; i < file.count; i++)
		for (uint32_t khz = 1000; khz < 100000000; khz *= 3) {
			struct power_point point = power_curve_at(&file.curves[i], khz);

			assert(isfinite(point.busy_mw) && point.busy_mw >= 0 && point.idle_mw >= 0);
		}
	power_file_free(&file);
	return 0;
}
