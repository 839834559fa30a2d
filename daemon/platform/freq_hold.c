// SPDX-License-Identifier: GPL-2.0-only
#include "platform/freq_hold.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "grace/clock.h"
#include "grace/math.h"
#include "platform/sysfs.h"
#include "platform/undo.h"

#define INTEL_STEP_KHZ 100000
#define RANGES_OLD_NS (2 * NS_PER_S)

static uint32_t khz_or(double khz, uint32_t fallback)
{
	return khz >= 1 && khz <= INT32_MAX ? (uint32_t)khz : fallback;
}

void freq_percent_limits(const char *folder, uint32_t ret_khz[FREQ_LIMITS])
{
	struct path intel = path_of("%s/../../intel_pstate", folder);
	double min_pct = sysfs_number(intel.text, "min_perf_pct"), max_pct, low_khz, top_khz;

	ret_khz[FREQ_FLOOR] = FREQ_UNSET(FREQ_FLOOR);
	ret_khz[FREQ_CAP] = FREQ_UNSET(FREQ_CAP);
	if (isnan(min_pct))
		return;
	max_pct = sysfs_number(intel.text, "max_perf_pct");
	low_khz = sysfs_number(folder, "cpuinfo_min_freq");
	top_khz = sysfs_number(folder, "cpuinfo_max_freq");
	/* They are percentages of the turbo speed even with turbo off, when only its share of the range
	 * shows. */
	if (sysfs_is(intel.text, "no_turbo", "1"))
		top_khz = low_khz +
			  (top_khz - low_khz) / (1 - fmax(sysfs_number(intel.text, "turbo_pct"), 0) / 100);
	/* The lowest speed, rounded to a percentage, is no floor. */
	if (top_khz * (min_pct - 1) / 100 > low_khz)
		ret_khz[FREQ_FLOOR] =
			khz_or(ceil(top_khz * min_pct / 100 / INTEL_STEP_KHZ) * INTEL_STEP_KHZ, 0);
	if (max_pct < 100)
		ret_khz[FREQ_CAP] = khz_or(floor(top_khz * max_pct / 100 / INTEL_STEP_KHZ) * INTEL_STEP_KHZ,
					   khz_or(low_khz, 0));
}

static void read_ranges(struct freq_hold *hold)
{
	const char *folder = hold->qos.folder;
	uint32_t *range_khz = hold->range_khz;

	range_khz[FREQ_FLOOR] = khz_or(sysfs_number(folder, "cpuinfo_min_freq"), range_khz[FREQ_FLOOR]);
	range_khz[FREQ_CAP] = khz_or(sysfs_number(folder, "cpuinfo_max_freq"), range_khz[FREQ_CAP]);
	freq_percent_limits(folder, hold->percent_khz);
	hold->read_ns = now_ns();
}

int freq_hold_open(struct freq_hold *ret, const char *sysfs, const char *policy, const char *undo_log_path)
{
	const struct freq_request *floor = &ret->qos.requests[FREQ_FLOOR];
	int r;

	*ret = (struct freq_hold){
		.sysfs = sysfs,
		.undo_log_path = undo_log_path,
		.bounds.owner_khz = { FREQ_UNSET(FREQ_FLOOR), FREQ_UNSET(FREQ_CAP) },
	};
	snprintf(ret->policy, sizeof(ret->policy), "%s", policy);
	r = freq_qos_open(&ret->qos, sysfs, policy) ?: freq_qos_read(&ret->qos);
	if (!r) {
		read_ranges(ret);
		r = ret->range_khz[FREQ_CAP] ? 0 : -EBUSY;
	}
	if (r < 0) {
		freq_hold_close(ret);
		return r;
	}
	ret->bounds.rounds_up = sysfs_is(ret->qos.folder, "scaling_driver", "amd-pstate amd-pstate-epp");
	if (!floor->user_khz && !floor->others_khz)
		ret->default_floor_khz = khz_or(sysfs_number(ret->qos.folder, "scaling_min_freq"), 0);
	return 0;
}

void freq_hold_close(struct freq_hold *hold)
{
	freq_qos_close(&hold->qos);
}

void freq_hold_limits(const struct freq_hold *hold, uint32_t *ret_min_khz, uint32_t *ret_max_khz)
{
	const uint32_t *owner_khz = hold->bounds.owner_khz, *range_khz = hold->range_khz;
	uint32_t floor_khz = max_u64(owner_khz[FREQ_FLOOR], hold->qos.requests[FREQ_FLOOR].others_khz);
	uint32_t cap_khz = min_u64(owner_khz[FREQ_CAP], hold->qos.requests[FREQ_CAP].others_khz);

	*ret_max_khz = max_u64(min_u64(cap_khz, range_khz[FREQ_CAP]), range_khz[FREQ_FLOOR]);
	*ret_min_khz =
		min_u64(max_u64(floor_khz ?: hold->default_floor_khz, range_khz[FREQ_FLOOR]), *ret_max_khz);
}

static struct path name_of(const struct freq_hold *hold, enum freq_limit limit)
{
	return path_of("cpufreq/%s/%s", hold->policy, freq_limit_files[limit]);
}

/* A marked request that we did not write was left by an earlier run, if the undo log knows of it. */
static void inherit(struct freq_hold *hold, enum freq_limit limit)
{
	struct path name = name_of(hold, limit);
	UNDO_LOG undo_log = { 0 };
	struct problem ignored;

	hold->logged[limit] = hold->ours[limit] =
		undo_log_open(&undo_log, hold->sysfs, hold->undo_log_path, &ignored) >= 0 &&
		undo_owners_limit(&undo_log, name.text, &hold->bounds.owner_khz[limit]);
}

static void follow_owner(struct freq_hold *hold)
{
	uint32_t *owner_khz = hold->bounds.owner_khz, *allowed_khz = hold->bounds.allowed_khz;

	for (int limit = 0; limit < FREQ_LIMITS; limit++) {
		const struct freq_request *request = &hold->qos.requests[limit];

		if (request->hidden)
			continue;
		hold->ours[limit] =
			hold_is_marked(request->user_khz) && request->user_khz != owner_khz[limit];
		if (hold->ours[limit] && !hold->logged[limit])
			inherit(hold, limit);
		if (!hold->ours[limit] && request->user_khz != owner_khz[limit]) {
			owner_khz[limit] = request->user_khz;
			hold->logged[limit] = false;
		}
	}
	freq_hold_limits(hold, &allowed_khz[FREQ_FLOOR], &allowed_khz[FREQ_CAP]);
	allowed_khz[FREQ_FLOOR] = max_u64(allowed_khz[FREQ_FLOOR], hold->percent_khz[FREQ_FLOOR]);
	allowed_khz[FREQ_CAP] = min_u64(allowed_khz[FREQ_CAP], hold->percent_khz[FREQ_CAP]);
}

static int log_owner(struct freq_hold *hold, enum freq_limit limit, struct problem *problem)
{
	struct path name = name_of(hold, limit);
	UNDO_LOG undo_log = { 0 };
	int r = undo_log_open(&undo_log, hold->sysfs, hold->undo_log_path, problem);

	if (r >= 0)
		r = undo_note_limit(&undo_log, name.text, hold->bounds.owner_khz[limit], 0, problem);
	hold->logged[limit] = r >= 0;
	return r;
}

static int set_limit(struct freq_hold *hold, enum freq_limit limit, struct problem *problem)
{
	const struct freq_request *request = &hold->qos.requests[limit];
	uint32_t khz = hold_request_khz(&hold->bounds, limit, hold->wanted_khz[limit]);
	bool ours = khz != hold->bounds.owner_khz[limit];
	int r;

	if (khz == request->user_khz && ours == hold->ours[limit])
		return 0;
	if (ours && !hold->logged[limit]) {
		r = log_owner(hold, limit, problem);
		if (r < 0)
			return r;
	}
	r = freq_qos_write(&hold->qos, limit, khz);
	if (r < 0)
		return problem_set(problem, r, "cannot write %u to %s/%s: %s", khz, hold->qos.folder,
				   freq_limit_files[limit], strerror(-r));
	hold->ours[limit] = ours;
	return 0;
}

int freq_hold_set(struct freq_hold *hold, uint32_t floor_khz, uint32_t cap_khz, struct problem *problem)
{
	int r = freq_qos_read(&hold->qos);

	hold->wanted_khz[FREQ_FLOOR] = floor_khz;
	hold->wanted_khz[FREQ_CAP] = cap_khz;
	hold->offline = r == -EBUSY || r == -ENODEV;
	if (r < 0)
		return problem_set(problem, r, "cannot read the limits in %s: %s", hold->qos.folder,
				   strerror(-r));
	if (now_ns() - hold->read_ns > RANGES_OLD_NS)
		read_ranges(hold);
	follow_owner(hold);
	return set_limit(hold, FREQ_CAP, problem) ?: set_limit(hold, FREQ_FLOOR, problem);
}

int freq_hold_renew(struct freq_hold *hold, struct problem *problem)
{
	read_ranges(hold);
	return freq_hold_set(hold, hold->wanted_khz[FREQ_FLOOR], hold->wanted_khz[FREQ_CAP], problem);
}

bool freq_hold_is_active(const struct freq_hold *hold)
{
	return hold->wanted_khz[FREQ_FLOOR] || hold->wanted_khz[FREQ_CAP] || hold->ours[FREQ_FLOOR] ||
	       hold->ours[FREQ_CAP];
}

bool freq_hold_shows(const struct freq_hold *hold)
{
	if (freq_hold_is_active(hold))
		return true;
	for (int limit = 0; limit < FREQ_LIMITS; limit++)
		if (hold_is_marked(khz_or(sysfs_number(hold->qos.folder, freq_limit_files[limit]), 0)))
			return true;
	return false;
}
