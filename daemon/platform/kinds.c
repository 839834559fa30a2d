// SPDX-License-Identifier: GPL-2.0-only
/*
 * Firmware ranks identical cores by giving them top speeds a few percent apart: really so for Intel's
 * favoured cores, and in a long made-up ladder on some AMD chips. Between two designs there is a wide gap.
 */
#include "platform/kinds.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "platform/cpus.h"
#include "platform/sysfs.h"

#define RANK_STEP_MAX 1.1 /* from one top speed to the next */
#define WORK_SLACK 1.03   /* capacities are rounded */

struct design {
	struct domain *domain;
	double top_khz;
	bool atom;
};

/* With boost off, Zen 5 and Zen 5c have the same cpuinfo_max_freq. */
static double design_top_khz(const struct domain *domain, const char *sysfs)
{
	struct path policy = path_of("%s/" SYSFS_CPUFREQ "/%s", sysfs, domain->policy);

	return fmax(sysfs_number(policy.text, "amd_pstate_max_freq"), domain->max_khz);
}

static int fastest_first(const void *a, const void *b)
{
	const struct design *x = a, *y = b;

	if (x->top_khz != y->top_khz)
		return x->top_khz > y->top_khz ? -1 : 1;
	return x->domain < y->domain ? -1 : 1;
}

static bool same_work_in_a_cycle(const struct domain *a, const struct domain *b)
{
	double ratio = (double)a->capacity * b->max_khz / ((double)b->capacity * a->max_khz);

	return ratio < WORK_SLACK && ratio > 1 / WORK_SLACK;
}

static bool ranks_below(const struct design *design, const struct design *faster)
{
	return faster->top_khz <= design->top_khz * RANK_STEP_MAX && design->atom == faster->atom &&
	       !strcmp(design->domain->driver, faster->domain->driver) &&
	       same_work_in_a_cycle(design->domain, faster->domain);
}

int kinds_fill(struct domain *domains, unsigned count, const char *sysfs)
{
	struct design *designs = calloc(count, sizeof(*designs));
	cpu_set_t atoms;

	if (!designs)
		return -ENOMEM;
	/* The counters of a hybrid Intel chip name its slow cores. */
	if (sysfs_cpus(sysfs, "devices/cpu_atom/cpus", &atoms) < 0)
		CPU_ZERO(&atoms);
	for (unsigned i = 0; i < count; i++)
		designs[i] = (struct design){ &domains[i], design_top_khz(&domains[i], sysfs),
					      CPU_ISSET(cpus_first(&domains[i].cpus), &atoms) };
	qsort(designs, count, sizeof(*designs), fastest_first);

	for (unsigned i = 0; i < count; i++) {
		struct domain *domain = designs[i].domain;
		unsigned above = i;

		while (above && !ranks_below(&designs[i], &designs[above - 1]))
			above--;
		if (above)
			domain->kind = designs[above - 1].domain->kind;
		else
			domain->kind = (struct kind){ domain - domains, domain->max_khz, domain->capacity };
	}
	free(designs);
	return 0;
}
