// SPDX-License-Identifier: GPL-2.0-only
#include "platform/cpufreq.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "macro.h"
#include "platform/freq_hold.h"
#include "platform/sysfs.h"
#include "text/words.h"

#define LISTED_MAX 512
#define EVEN_SPEEDS_MAX 16
#define EVEN_STEP_KHZ 100000 /* a P-state, on Intel */

struct speed_list {
	uint32_t khz[LISTED_MAX];
	unsigned count;
};

static uint32_t read_khz(const char *policy, const char *name, uint32_t fallback)
{
	double khz = sysfs_number(policy, name);

	return khz >= 1 && khz <= INT32_MAX ? (uint32_t)khz : fallback;
}

/* Drivers list them in either order, and some twice. */
static void add_speed(struct speed_list *list, uint32_t khz)
{
	unsigned at = 0;

	while (at < list->count && list->khz[at] < khz)
		at++;
	if (!khz || list->count == LISTED_MAX || (at < list->count && list->khz[at] == khz))
		return;
	memmove(&list->khz[at + 1], &list->khz[at], (list->count++ - at) * sizeof(khz));
	list->khz[at] = khz;
}

static void add_listed(struct speed_list *list, const char *policy, const char *name)
{
	char text[SYSFS_VALUE_MAX], *cursor = text, *word;

	sysfs_read(policy, name, text, sizeof(text));
	while ((word = next_word(&cursor)))
		add_speed(list, strtoul(word, NULL, 10));
}

/* For drivers that take any speed. Whole steps, so that the hardware does not round them up. */
static void add_even(struct speed_list *list, uint32_t low_khz, uint32_t high_khz)
{
	uint32_t span_khz = high_khz - low_khz, gaps = EVEN_SPEEDS_MAX - 1;

	add_speed(list, low_khz);
	add_speed(list, high_khz);
	for (uint32_t i = 1; i < gaps; i++) {
		uint32_t khz =
			lround((low_khz + (double)span_khz * i / gaps) / EVEN_STEP_KHZ) * EVEN_STEP_KHZ;

		if (khz > low_khz && khz < high_khz)
			add_speed(list, khz);
	}
}

struct range {
	uint32_t low_khz, high_khz;
};

static struct range limits_in_effect(const char *policy, uint32_t max_khz)
{
	uint32_t high_khz = read_khz(policy, "scaling_max_freq", max_khz);

	return (struct range){ read_khz(policy, "scaling_min_freq", 0)
				       ?: read_khz(policy, "cpuinfo_min_freq", high_khz),
			       high_khz };
}

static void list_speeds(const char *policy, uint32_t low_khz, uint32_t high_khz, struct power_table *speeds)
{
	struct speed_list list = { 0 };
	unsigned first = 0, last;

	add_listed(&list, policy, "scaling_available_frequencies");
	if (!list.count)
		add_even(&list, fmin(low_khz, high_khz), high_khz);
	else if (!sysfs_is(policy, "boost", "0") && !sysfs_is(policy, "../boost", "0"))
		add_listed(&list, policy, "scaling_boost_frequencies");

	/* As in the kernel, the upper limit wins when no speed lies between the two. */
	for (last = list.count - 1; last && list.khz[last] > high_khz;)
		last--;
	while (first < last && list.khz[first] < low_khz)
		first++;

	speeds->count = fmin(last - first + 1, GRACE_SPEEDS_MAX);
	speeds->khz[0] = list.khz[first];
	for (unsigned i = 1; i < speeds->count; i++)
		speeds->khz[i] = list.khz[first + i * (last - first) / (speeds->count - 1)];
}

static void list_allowed(const char *policy, struct range limits, uint32_t max_khz,
			 struct power_table *speeds)
{
	uint32_t percent_khz[FREQ_LIMITS];

	freq_percent_limits(policy, percent_khz);
	list_speeds(policy, fmax(limits.low_khz, percent_khz[FREQ_FLOOR]),
		    fmin(fmin(limits.high_khz, percent_khz[FREQ_CAP]), max_khz), speeds);
}

int cpufreq_speeds(const char *policy, struct power_table *speeds)
{
	uint32_t max_khz = read_khz(policy, "cpuinfo_max_freq", 0);

	if (!max_khz)
		return -ENODEV;
	list_allowed(policy, limits_in_effect(policy, max_khz), max_khz, speeds);
	return 0;
}

bool cpufreq_offers(const char *policy, const char *governor)
{
	char offered[256];

	sysfs_read(policy, "scaling_available_governors", offered, sizeof(offered));
	return word_among(governor, strlen(governor), offered);
}

/* The kernel then lists exactly these two, as hints. */
bool cpufreq_is_autonomous(const char *policy)
{
	char offered[256];

	sysfs_read(policy, "scaling_available_governors", offered, sizeof(offered));
	return !strcmp(offered, "performance powersave");
}

static uint64_t switch_ns(const char *policy)
{
	double latency_ns = sysfs_number(policy, "cpuinfo_transition_latency");
	double limit_us = sysfs_number(policy, "schedutil/rate_limit_us");

	/* Most drivers share one set of tunables among their policies. */
	if (isnan(limit_us))
		limit_us = sysfs_number(policy, "../schedutil/rate_limit_us");
	if (latency_ns >= UINT32_MAX) /* CPUFREQ_ETERNAL: unknown */
		latency_ns = 0;
	return (uint64_t)fmin(fmax(fmax(latency_ns, limit_us * NS_PER_US), 0), UINT32_MAX * NS_PER_US);
}

/* With HWP or CPPC, schedutil sets a performance level through adjust_perf(), and not a frequency. */
static bool takes_levels(const char *policy, const struct domain *domain)
{
	return !strcmp(domain->driver, "amd-pstate") ||
	       (!strcmp(domain->driver, "intel_cpufreq") && sysfs_exists(policy, "base_frequency"));
}

/* amd-pstate's preference says little: firmware, or a visit to that governor, leaves it at "performance". */
static bool prefers_performance(const char *policy)
{
	return sysfs_is(policy, "scaling_governor", "performance") ||
	       (sysfs_is(policy, "scaling_driver", "intel_pstate") &&
		sysfs_is(policy, "energy_performance_preference", "performance 0"));
}

static bool fits_schedutil_perf(const char *policy, const struct domain *domain)
{
	return !strcmp(domain->governor, "schedutil") && takes_levels(policy, domain);
}

static bool fits_schedutil(const char *policy UNUSED, const struct domain *domain)
{
	return !strcmp(domain->governor, "schedutil");
}

static bool fits_limits(const char *policy, const struct domain *domain UNUSED)
{
	return cpufreq_is_autonomous(policy) && !prefers_performance(policy);
}

/* The first that fits is used. A time of 0 is the driver's own: see switch_ns(). */
static const struct backend {
	enum speed_backend id;
	const char *name;
	bool (*fits)(const char *policy, const struct domain *domain);
	bool writes_limits;
	uint64_t switch_ns, latency_ns;
} backends[] = {
	/* The scheduler keeps the rate limit itself, so a request waits only for the hardware. */
	{ BACKEND_SCHEDUTIL_PERF, "schedutil", fits_schedutil_perf, false, 0, 500 * NS_PER_US },
	{ BACKEND_SCHEDUTIL, "schedutil", fits_schedutil, false, 0, 0 },
	/* A change wakes the daemon and then a kworker, so it is worth making only for a long stay. */
	{ BACKEND_LIMITS, "limits", fits_limits, true, 5 * NS_PER_MS, NS_PER_MS },
	{ BACKEND_NONE, "none" },
};

const char *speed_backend_name(enum speed_backend backend)
{
	const struct backend *b = backends;

	while (b->fits && b->id != backend)
		b++;
	return b->name;
}

static void explain(const char *policy, struct domain *domain)
{
	char *why = domain->why_uncontrolled;
	size_t size = sizeof(domain->why_uncontrolled);

	if (cpufreq_offers(policy, "schedutil"))
		snprintf(
			why, size,
			"the governor is %s, and only schedutil obeys a scheduler: run cpupower frequency-set -g schedutil",
			domain->governor);
	else if (!cpufreq_is_autonomous(policy))
		snprintf(
			why, size,
			"%s is not offered schedutil: boot a kernel built with CONFIG_CPU_FREQ_GOV_SCHEDUTIL=y",
			domain->driver);
	else if (prefers_performance(policy))
		snprintf(
			why, size,
			"%s is set to prefer performance, and graced obeys that: to save energy, choose another power profile",
			domain->driver);
	else
		snprintf(
			why, size,
			"%s is in active mode, and graced may not move its limits: set governor = auto or force under [cpufreq] in graced.conf",
			domain->driver);
}

static void choose_backend(const char *policy, const struct cpufreq_reader *reader, struct domain *domain)
{
	const struct backend *b = backends;

	while (b->fits && ((b->writes_limits && reader->keeps) || !b->fits(policy, domain)))
		b++;
	domain->backend = b->id;
	domain->switch_ns = b->switch_ns ?: switch_ns(policy);
	domain->latency_ns = b->latency_ns ?: domain->switch_ns;
	domain->reports = !cpufreq_is_autonomous(policy) && !takes_levels(policy, domain);
}

int cpufreq_read(const char *policy, const struct cpufreq_reader *reader, struct domain *domain)
{
	struct power_table *speeds = &domain->speeds;
	struct range limits;

	domain->max_khz = read_khz(policy, "cpuinfo_max_freq", 0);
	if (!domain->max_khz)
		return -ENODEV;
	/* amd-pstate scales a request to the boost speed even while boost is off. */
	domain->request_khz = read_khz(policy, "amd_pstate_max_freq", domain->max_khz);
	if (!reader->own_limits ||
	    !reader->own_limits(domain->policy, &limits.low_khz, &limits.high_khz, reader->userdata))
		limits = limits_in_effect(policy, domain->max_khz);
	list_allowed(policy, limits, domain->max_khz, speeds);
	sysfs_read(policy, "scaling_driver", domain->driver, sizeof(domain->driver));
	sysfs_read(policy, "scaling_governor", domain->governor, sizeof(domain->governor));
	choose_backend(policy, reader, domain);
	if (domain->backend != BACKEND_NONE)
		return 0;

	explain(policy, domain);
	/* Every governor reaches the top under load, but for powersave, which never leaves the bottom. */
	if (strcmp(domain->governor, "powersave") != 0 || cpufreq_is_autonomous(policy))
		speeds->khz[0] = power_top_khz(speeds);
	*speeds = (struct power_table){ .count = 1, .khz = { speeds->khz[0] } };
	return 0;
}
