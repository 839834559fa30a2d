// SPDX-License-Identifier: GPL-2.0-only
#include "storage/power_record.h"

#include <math.h>

#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct power_record record;
	const struct power_study *study = &record.study;
	struct power_fit fit;

	record = (struct power_record){ "cpu:type:x86,ven0000fam0006mod009A 0-2" }; /* the seed's */
	if (power_record_load(&record, as_file(data, size)) < 0) {
		assert(!study->trusted && !study->kind_count && !study->sample_count);
		return 0;
	}
	fit = study->fit;
	power_fit_solve(&fit, study->samples, study->sample_count, study->kind_count);
	for (unsigned kind = 0; kind < study->kind_count; kind++) {
		double mw = power_fit_busy_mw(&fit, study->kinds, kind, study->kinds[kind].max_khz);

		assert(isfinite(mw) && mw >= 0);
	}
	return 0;
}
