// SPDX-License-Identifier: GPL-2.0-only
#include "platform/governor.h"

#include <string.h>

#include "platform/cpufreq.h"
#include "platform/journal.h"
#include "platform/sysfs.h"

/* A change of mode registers the driver anew, and every policy starts again from its defaults. */
static const struct {
	const char *name, *unset; /* unset names the file that it equals when nobody has set it */
} forgotten[] = {
	{ "scaling_governor" },
	{ "energy_performance_preference" },
	{ "scaling_max_freq", "cpuinfo_max_freq" },
	{ "scaling_min_freq", "cpuinfo_min_freq" },
	{ 0 },
};

static int note_policy(struct journal *journal, const char *name, struct problem *problem)
{
	struct path policy = path_of("%s/" SYSFS_CPUFREQ "/%s", journal->sysfs, name);

	for (int i = 0; forgotten[i].name; i++) {
		struct path setting = path_of("cpufreq/%s/%s", name, forgotten[i].name);
		char value[32];
		int r;

		if (sysfs_read(policy.text, forgotten[i].name, value, sizeof(value)) < 0 ||
		    (forgotten[i].unset && sysfs_is(policy.text, forgotten[i].unset, value)))
			continue;
		r = journal_change(journal, UNDO_WITH_MODE, setting.text, NULL, problem);
		if (r < 0)
			return r;
	}
	return 0;
}

static int make_passive(struct journal *journal, const char *status, struct problem *problem)
{
	struct path cpu = path_of("%s/" SYSFS_CPU, journal->sysfs);
	LISTING policies = listing_open(cpu.text, "cpufreq");
	const char *name;
	int r = 0;

	if (!sysfs_is(cpu.text, status, "active guided") || journal_has(journal, UNDO_MODE, status))
		return 0;
	while (r >= 0 && (name = listing_next(&policies, "policy*")))
		r = note_policy(journal, name, problem);
	if (r >= 0)
		r = journal_change(journal, UNDO_MODE, status, "passive", problem);

	/* The owner's limits on speed hold in our mode too. */
	for (unsigned i = 0; r > 0 && i < journal->count; i++)
		if (journal->changes[i].undo == UNDO_WITH_MODE && strstr(journal->changes[i].name, "_freq"))
			sysfs_write(cpu.text, journal->changes[i].name, journal->changes[i].before);
	return r;
}

/* A policy that has schedutil already is journalled too, so that we leave it to whoever changes it later. */
static int select_schedutil(struct journal *journal, struct problem *problem)
{
	LISTING policies = listing_open(journal->sysfs, SYSFS_CPUFREQ);
	const char *name;
	int changed = 0;

	while ((name = listing_next(&policies, "policy*"))) {
		struct path policy = path_of("%s/" SYSFS_CPUFREQ "/%s", journal->sysfs, name);
		struct path setting = path_of("cpufreq/%s/scaling_governor", name);
		int r;

		if (journal_has(journal, UNDO_IF_OURS, setting.text) ||
		    !cpufreq_offers(policy.text, "schedutil"))
			continue;
		r = journal_change(journal, UNDO_IF_OURS, setting.text, "schedutil", problem);
		if (r < 0)
			return r;
		changed += r;
	}
	return changed;
}

static int take(struct journal *journal, enum governor_mode mode, struct problem *problem)
{
	static const char *const statuses[] = { "intel_pstate/status", "amd_pstate/status", NULL };
	int changed = 0, r;

	for (int i = 0; mode == GOVERNOR_FORCE && statuses[i]; i++) {
		r = make_passive(journal, statuses[i], problem);
		if (r < 0)
			return r;
		changed += r;
	}
	r = select_schedutil(journal, problem);
	return r < 0 ? r : changed + r;
}

int governor_take(const char *sysfs, enum governor_mode mode, const char *journal_path,
		  struct problem *problem)
{
	JOURNAL journal = { 0 };
	struct problem later;
	unsigned earlier;
	int r;

	if (mode == GOVERNOR_KEEP)
		return 0;
	r = journal_open(&journal, sysfs, journal_path, problem);
	if (r < 0)
		return r;
	earlier = journal.count;
	r = take(&journal, mode, problem);
	if (r < 0)
		journal_undo(&journal, earlier, &later);
	return r;
}

int governor_restore(const char *sysfs, const char *journal_path, struct problem *problem)
{
	JOURNAL journal = { 0 };
	int r = journal_open(&journal, sysfs, journal_path, problem);

	return r < 0 ? r : journal_undo(&journal, 0, problem);
}
