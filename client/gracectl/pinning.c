// SPDX-License-Identifier: GPL-2.0-only
#include "pinning.h"

#include <math.h>
#include <stdlib.h>

#include "core/hold.h"
#include "platform/cpufreq.h"
#include "platform/freq_hold.h"
#include "platform/sysfs.h"
#include "text/words.h"

/* As shares of the top speed */
#define SEVERE_CAP 0.5
#define MILD_CAP 0.9
#define SEVERE_FLOOR 0.75

/* graced marks its own limits, and holds them only within the owner's. */
static double owners_khz(const char *policy, const char *limit, const char *otherwise)
{
	double khz = sysfs_number(policy, limit);

	if (!(khz >= 1 && khz <= INT32_MAX) || hold_is_marked(khz))
		khz = sysfs_number(policy, otherwise);
	return fmin(fmax(khz, 0), INT32_MAX);
}

/* The kernel cuts a floor off at the cap, and the mark with it. */
static double owners_floor_khz(const struct pinning_view *view, const char *policy)
{
	bool may_be_ours = view->attached && cpufreq_is_autonomous(policy);

	return owners_khz(policy, may_be_ours ? "cpuinfo_min_freq" : "scaling_min_freq", "cpuinfo_min_freq");
}

bool pinning_owners_limits(const char *name, uint32_t *ret_min_khz, uint32_t *ret_max_khz, void *userdata)
{
	const struct pinning_view *view = userdata;
	struct path policy = path_of("%s/" SYSFS_CPUFREQ "/%s", view->sysfs, name);

	*ret_min_khz = owners_floor_khz(view, policy.text);
	*ret_max_khz = owners_khz(policy.text, "scaling_max_freq", "cpuinfo_max_freq");
	return true;
}

/* No limit reads higher than the driver's table goes, though acpi-cpufreq boosts far beyond that. */
static double unlimited_khz(const char *policy, const struct domain *domain)
{
	char text[SYSFS_VALUE_MAX], *cursor = text, *word;
	double khz = 0;

	sysfs_read(policy, "scaling_available_frequencies", text, sizeof(text));
	while ((word = next_word(&cursor)))
		khz = fmax(khz, strtod(word, NULL));
	return khz ? fmin(khz, domain->max_khz) : domain->max_khz;
}

static void explain_cap(const char *policy, double cap_khz, double top_khz, bool by_percent,
			struct problem *ret)
{
	const char *
		cause = "scaling_max_freq",
	       *mend = "unless the machine is hot, raise it with cpupower frequency-set -u, or in the power daemon that set it; its unit is kHz";

	if (by_percent) {
		cause = "max_perf_pct";
		mend = "write 100 to /sys/" SYSFS_CPU
		       "/intel_pstate/max_perf_pct, or raise it in the power daemon that set it";
	} else if (sysfs_number(policy, "bios_limit") <= cap_khz) {
		cause = "the firmware's bios_limit";
		mend = "check the charger, the cooling and the firmware's settings";
	}
	problem_set(ret, -1, "%s allows only %.0f of %.0f MHz: %s", cause, cap_khz / 1e3, top_khz / 1e3,
		    mend);
}

enum pinning pinning_find(const struct pinning_view *view, const struct domain *domain, struct problem *ret)
{
	const char *sysfs = view->sysfs;
	struct path policy = path_of("%s/" SYSFS_CPUFREQ "/%s", sysfs, domain->policy);
	double top_khz = unlimited_khz(policy.text, domain), cap_khz, floor_khz;
	uint32_t percent_khz[FREQ_LIMITS];

	freq_percent_limits(policy.text, percent_khz);
	cap_khz =
		fmin(owners_khz(policy.text, "scaling_max_freq", "cpuinfo_max_freq"), percent_khz[FREQ_CAP]);
	floor_khz = fmax(owners_floor_khz(view, policy.text), percent_khz[FREQ_FLOOR]);

	if (cap_khz > SEVERE_CAP * top_khz && floor_khz >= SEVERE_FLOOR * top_khz &&
	    floor_khz > fmax(sysfs_number(policy.text, "cpuinfo_min_freq"),
			     sysfs_number(policy.text, "amd_pstate_lowest_nonlinear_freq"))) {
		problem_set(ret, -1,
			    "%s keeps the speed at %.0f MHz or more, so little can be saved: lower it",
			    floor_khz == percent_khz[FREQ_FLOOR] ? "min_perf_pct" : "scaling_min_freq",
			    fmin(floor_khz, top_khz) / 1e3);
		return PINNING_SEVERE;
	}
	if (cap_khz <= MILD_CAP * top_khz) {
		explain_cap(policy.text, cap_khz, top_khz, cap_khz == percent_khz[FREQ_CAP], ret);
		return cap_khz <= SEVERE_CAP * top_khz ? PINNING_SEVERE : PINNING_MILD;
	}
	if (sysfs_is(sysfs, SYSFS_CPU "/intel_pstate/no_turbo", "1")) {
		problem_set(ret, -1, "turbo is off: for heavier levels, write 0 to intel_pstate/no_turbo");
		return PINNING_MILD;
	}
	/* A policy with no boost speeds also says 0, so only the machine's own switch tells. */
	if (sysfs_is(sysfs, SYSFS_CPUFREQ "/boost", "0")) {
		problem_set(ret, -1, "boost is off: for heavier levels, write 1 to cpufreq/boost");
		return PINNING_MILD;
	}
	return PINNING_NONE;
}
