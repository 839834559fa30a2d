// SPDX-License-Identifier: GPL-2.0-only
#include "governor_lease.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "log.h"
#include "paths.h"
#include "platform/governor.h"

static struct freq_hold *find_hold(struct governor_lease *lease, const char *policy)
{
	for (unsigned i = 0; i < lease->hold_count; i++)
		if (!strcmp(lease->holds[i].policy, policy))
			return &lease->holds[i];
	return NULL;
}

static int add_hold(struct governor_lease *lease, const char *policy)
{
	struct freq_hold *holds = reallocarray(lease->holds, lease->hold_count + 1, sizeof(*holds));
	int r;

	if (!holds)
		return -ENOMEM;
	lease->holds = holds;
	r = freq_hold_open(&holds[lease->hold_count], SYSFS, policy, GOVERNOR_UNDO_LOG);
	if (r < 0)
		return r;
	r = guardian_start(&lease->guardian);
	if (r < 0) {
		freq_hold_close(&holds[lease->hold_count]);
		return r;
	}
	if (!lease->hold_count++ && freq_qos_loaded_fd() < 0)
		log_warning(
			"cannot read cpufreq's requests (%s): a limit that is set behind a tighter one may be lost",
			strerror(-freq_qos_loaded_fd()));
	return 0;
}

/* An offline policy slows nothing, and is seen to when it returns. */
static bool holds_any(const struct governor_lease *lease)
{
	for (unsigned i = 0; i < lease->hold_count; i++)
		if (freq_hold_is_active(&lease->holds[i]) && !lease->holds[i].offline)
			return true;
	return false;
}

/* A policy is busy while its CPUs are offline, and gone for a moment when the driver's mode changes. */
static void warn_once(struct governor_lease *lease, int error, const struct problem *problem)
{
	if (error >= 0 || error == -EBUSY || error == -ENODEV || error == -ENOENT || lease->warned)
		return;
	log_warning("%s", problem->text);
	lease->warned = true;
}

int governor_lease_hold(struct governor_lease *lease, const char *policy, uint32_t floor_khz,
			uint32_t cap_khz)
{
	struct freq_hold *hold = find_hold(lease, policy);
	bool wanted = floor_khz || cap_khz;
	struct problem problem;
	int r;

	if (!wanted && (!hold || !freq_hold_is_active(hold)))
		return 0;
	if (!hold) {
		r = add_hold(lease, policy);
		if (r < 0)
			return r;
		hold = &lease->holds[lease->hold_count - 1];
	}
	if (wanted && !lease->guardian.watching)
		guardian_watch(&lease->guardian, true);
	r = freq_hold_set(hold, floor_khz, cap_khz, &problem);
	warn_once(lease, r, &problem);
	if (!wanted && !holds_any(lease))
		guardian_watch(&lease->guardian, false);
	return r;
}

bool governor_lease_limits(struct governor_lease *lease, const char *policy, uint32_t *ret_min_khz,
			   uint32_t *ret_max_khz)
{
	struct freq_hold *hold = find_hold(lease, policy);

	if (!hold || !freq_hold_shows(hold))
		return false;
	freq_hold_limits(hold, ret_min_khz, ret_max_khz);
	return true;
}

void governor_lease_renew(struct governor_lease *lease)
{
	guardian_watch(&lease->guardian, holds_any(lease));
}

/* Finds out which policies have gone offline or come back. */
static void hold_again(struct governor_lease *lease)
{
	struct problem problem;

	for (unsigned i = 0; i < lease->hold_count; i++)
		if (freq_hold_is_active(&lease->holds[i]))
			warn_once(lease, freq_hold_renew(&lease->holds[i], &problem), &problem);
	governor_lease_renew(lease);
}

void governor_lease_take(struct governor_lease *lease, enum governor_mode mode)
{
	struct problem problem;
	int changed = governor_take(SYSFS, mode, GOVERNOR_UNDO_LOG, &problem);

	if (changed < 0)
		log_warning("%s", problem.text);
	if (changed > 0) {
		log_info("changed %d cpufreq setting(s) to use schedutil, until we detach", changed);
		/* Under systemd, ExecStopPost= does its work. */
		if (!getenv("INVOCATION_ID"))
			guardian_start(&lease->guardian);
	}
	/* A policy that was offline may have come back with an earlier run's limits. */
	governor_lift_limits(SYSFS, GOVERNOR_UNDO_LOG, &problem);
	hold_again(lease);
}

void governor_lease_release(struct governor_lease *lease)
{
	struct problem problem;

	for (unsigned i = 0; i < lease->hold_count; i++) {
		if (freq_hold_is_active(&lease->holds[i]))
			freq_hold_set(&lease->holds[i], 0, 0, &problem);
		freq_hold_close(&lease->holds[i]);
	}
	if (governor_restore(SYSFS, GOVERNOR_UNDO_LOG, &problem) < 0)
		log_warning("%s", problem.text);
	else if (!access(GOVERNOR_UNDO_LOG, F_OK))
		log_warning(
			"cannot restore the cpufreq settings of offline CPUs: once they are online, run graced --restore or start graced");
	guardian_stop(&lease->guardian);
	free(lease->holds);
	*lease = (struct governor_lease){ 0 };
}
