// SPDX-License-Identifier: GPL-2.0-only
#include "core/hold.h"

#include "grace/math.h"

/* People and their tools ask for whole megahertz, and no driver's step is as small as one. */
#define MARK_KHZ 13
#define MHZ 1000

bool hold_is_marked(uint32_t khz)
{
	return khz % MHZ == MARK_KHZ;
}

static uint32_t marked(uint32_t khz, bool below)
{
	uint32_t above_khz = khz + (MHZ + MARK_KHZ - khz % MHZ) % MHZ;

	return below && above_khz > khz && above_khz > MHZ ? above_khz - MHZ : above_khz;
}

uint32_t hold_request_khz(const struct hold_bounds *bounds, enum freq_limit limit, uint32_t wanted_khz)
{
	uint32_t low_khz = bounds->allowed_khz[FREQ_FLOOR], high_khz = bounds->allowed_khz[FREQ_CAP];
	uint32_t owner_khz = bounds->owner_khz[limit], khz;

	if (limit == FREQ_FLOOR) {
		khz = min_u64(wanted_khz, high_khz);
		return khz > low_khz ? max_u64(marked(khz, bounds->rounds_up), marked(low_khz, false))
				     : owner_khz;
	}
	if (!wanted_khz || wanted_khz >= owner_khz)
		return owner_khz;
	/* The kernel lets a cap override a floor. */
	khz = max_u64(marked(wanted_khz, bounds->rounds_up), marked(low_khz, false));
	return min_u64(khz, owner_khz);
}
