/* SPDX-License-Identifier: GPL-2.0-only */
/* Our changes to cpufreq while we are attached. They are put back even if we are killed. */
#pragma once

#include "guardian.h"
#include "platform/freq_hold.h"
#include "text/config.h"

/* All zeros is a lease that holds nothing. */
struct governor_lease {
	struct guardian guardian;
	struct freq_hold *holds; /* for each policy that has been held */
	unsigned hold_count;
	bool warned;
};

/* Selects schedutil. Calling it again takes the policies that have come online since. */
void governor_lease_take(struct governor_lease *lease, enum governor_mode mode);

/* Gives back the limits too, and undoes what a crashed graced left behind. */
void governor_lease_release(struct governor_lease *lease);

/*
 * Holds a policy, such as "policy3", between these speeds, within its owner's limits. 0 gives that limit
 * back. Returns 0 or a negative errno value.
 */
int governor_lease_hold(struct governor_lease *lease, const char *policy, uint32_t floor_khz,
			uint32_t cap_khz);

/*
 * The limits that the policy would have without ours. false if we hold none there, so that sysfs tells the
 * truth. Like sysfs, it leaves out freq_percent_limits(), which holding obeys too.
 */
bool governor_lease_limits(struct governor_lease *lease, const char *policy, uint32_t *ret_min_khz,
			   uint32_t *ret_max_khz);

/* Call at least every second while anything is held. A hold that is not renewed is lifted. */
void governor_lease_renew(struct governor_lease *lease);
