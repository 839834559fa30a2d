// SPDX-License-Identifier: GPL-2.0-only
#include "platform/governor.h"

#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "platform/cpufreq.h"
#include "platform/sysfs.h"
#include "platform/undo.h"

/* A change of mode registers the driver anew, with its defaults. These are in the order to set them in. */
static const char *const of_driver[] = {
	"intel_pstate/no_turbo",
	"intel_pstate/max_perf_pct",
	"intel_pstate/min_perf_pct",
	"intel_pstate/hwp_dynamic_boost",
	"intel_pstate/energy_efficiency",
	"cpufreq/boost",
	NULL,
};
static const char *const of_policy[] = {
	"boost",
	"scaling_governor",
	"energy_performance_preference",
	"scaling_max_freq",
	"scaling_min_freq",
	"amd_pstate_floor_freq",
	NULL,
};

static int note_policy(struct undo_log *undo_log, const char *name, struct problem *problem)
{
	struct path policy = path_of("%s/" SYSFS_CPUFREQ "/%s", undo_log->sysfs, name);
	/* That governor shows its own preference. intel_pstate remembers the owner's behind it. */
	bool preference_hidden = sysfs_is(policy.text, "scaling_governor", "performance");
	int r = 0;

	for (int i = 0; r >= 0 && of_policy[i]; i++)
		if (!preference_hidden || strcmp(of_policy[i], "energy_performance_preference") != 0)
			r = undo_note_carried(undo_log, path_of("cpufreq/%s/%s", name, of_policy[i]).text,
					      problem);
	return r;
}

static int make_passive(struct undo_log *undo_log, const char *status, struct problem *problem)
{
	struct path cpu = path_of("%s/" SYSFS_CPU, undo_log->sysfs);
	LISTING policies = listing_open(cpu.text, "cpufreq");
	const char *name;
	int r = 0;

	if (!sysfs_is(cpu.text, status, "active guided") || undo_log_find(undo_log, UNDO_MODE, status))
		return 0;
	for (int i = 0; r >= 0 && of_driver[i]; i++)
		r = undo_note_carried(undo_log, of_driver[i], problem);
	while (r >= 0 && (name = listing_next(&policies, "policy*")))
		r = note_policy(undo_log, name, problem);
	return r < 0 ? r : undo_change(undo_log, UNDO_MODE, status, "passive", problem);
}

static int note_writable(struct undo_log *undo_log, const char *folder, struct problem *problem)
{
	struct path cpu = path_of("%s/" SYSFS_CPU, undo_log->sysfs);
	LISTING files = listing_open(cpu.text, folder);
	struct stat status;
	const char *name;
	int r = 0;

	while (r >= 0 && (name = listing_next(&files, "*")))
		if (!stat(path_of("%s/%s/%s", cpu.text, folder, name).text, &status) &&
		    status.st_mode & S_IWUSR)
			r = undo_note_carried(undo_log, path_of("%s/%s", folder, name).text, problem);
	return r;
}

/* A governor's tunables go when it does. They are the policy's own or shared, as the driver chooses. */
static int note_tunables(struct undo_log *undo_log, const char *policy, struct problem *problem)
{
	char governor[SETTING_MAX];

	if (setting_read(undo_log->sysfs, path_of("cpufreq/%s/scaling_governor", policy).text, NULL,
			 governor) < 0 ||
	    !strcmp(governor, "schedutil"))
		return 0;
	if (!strcmp(governor, "userspace"))
		return undo_note_carried(undo_log, path_of("cpufreq/%s/scaling_setspeed", policy).text,
					 problem);
	return note_writable(undo_log, path_of("cpufreq/%s", governor).text, problem)
		       ?: note_writable(undo_log, path_of("cpufreq/%s/%s", policy, governor).text, problem);
}

/* A policy that already has schedutil is logged too, so that we leave it to whoever changes it later. */
static int select_schedutil(struct undo_log *undo_log, struct problem *problem)
{
	LISTING policies = listing_open(undo_log->sysfs, SYSFS_CPUFREQ);
	const char *name;
	int changed = 0;

	while ((name = listing_next(&policies, "policy*"))) {
		struct path policy = path_of("%s/" SYSFS_CPUFREQ "/%s", undo_log->sysfs, name);
		struct path setting = path_of("cpufreq/%s/scaling_governor", name);
		int r;

		if (undo_log_find(undo_log, UNDO_IF_OURS, setting.text) ||
		    !cpufreq_offers(policy.text, "schedutil"))
			continue;
		r = note_tunables(undo_log, name, problem)
			    ?: undo_change(undo_log, UNDO_IF_OURS, setting.text, "schedutil", problem);
		if (r < 0)
			return r;
		changed += r;
	}
	return changed;
}

static int take(struct undo_log *undo_log, enum governor_mode mode, struct problem *problem)
{
	static const char *const statuses[] = { "intel_pstate/status", "amd_pstate/status", NULL };
	int changed = 0, r;

	for (int i = 0; mode == GOVERNOR_FORCE && statuses[i]; i++) {
		r = make_passive(undo_log, statuses[i], problem);
		if (r < 0)
			return r;
		changed += r;
	}
	r = select_schedutil(undo_log, problem);
	if (r < 0)
		return r;
	return undo_carry(undo_log, problem) ?: changed + r;
}

/* After a crash the guardian, --restore and the next graced may all come at once. */
static int lock(const char *undo_log_path)
{
	int fd = open(path_of("%s.lock", undo_log_path).text, O_RDWR | O_CREAT | O_CLOEXEC, 0600);

	if (fd >= 0)
		flock(fd, LOCK_EX);
	return fd;
}

static void unlock(const int *fd)
{
	if (*fd >= 0)
		close(*fd);
}

#define LOCK __attribute__((cleanup(unlock), unused)) int

int governor_take(const char *sysfs, enum governor_mode mode, const char *undo_log_path,
		  struct problem *problem)
{
	LOCK lock_fd = lock(undo_log_path);
	UNDO_LOG undo_log = { 0 };
	struct problem later;
	unsigned earlier;
	int r;

	if (mode == GOVERNOR_KEEP)
		return 0;
	r = undo_log_open(&undo_log, sysfs, undo_log_path, problem);
	if (r < 0)
		return r;
	earlier = undo_log.count;
	r = take(&undo_log, mode, problem);
	if (r < 0)
		undo_revert(&undo_log, earlier, &later);
	return r;
}

int governor_restore(const char *sysfs, const char *undo_log_path, struct problem *problem)
{
	LOCK lock_fd = lock(undo_log_path);
	UNDO_LOG undo_log = { 0 };
	int r = undo_log_open(&undo_log, sysfs, undo_log_path, problem);

	return r < 0 ? r : undo_revert(&undo_log, 0, problem);
}

/* It takes no lock, which a stopped graced could be holding. */
int governor_lift_limits(const char *sysfs, const char *undo_log_path, struct problem *problem)
{
	UNDO_LOG undo_log = { 0 };
	int r = undo_log_open(&undo_log, sysfs, undo_log_path, problem);

	if (r >= 0)
		undo_lift_limits(&undo_log);
	return r;
}
