// SPDX-License-Identifier: GPL-2.0-only
#include "platform/power_model.h"

#include <stdlib.h>
#include <string.h>

#include "core/power_fit.h"
#include "platform/cpus.h"
#include "platform/sysfs.h"

#define ENERGY_MODEL "kernel/debug/energy_model"
#define EM_MICROWATTS 0x1
#define EM_ARTIFICIAL 0x4

#define ASSUMED_TOP_MW 4000

/* A weaker core is taken to be a more frugal one, which is why it was built. */
double power_model_assumed_mw(const struct domain *domain, uint32_t khz)
{
	double strength = domain->kind.capacity / 1024.0;

	return ASSUMED_TOP_MW * strength * strength * power_assumed((double)khz / domain->kind.max_khz);
}

/* It is named after its first CPU, which may be offline now, so look downwards. */
static bool find_energy_model(const char *sysfs, int cpu, struct path *ret)
{
	if (!sysfs_exists(sysfs, ENERGY_MODEL))
		return false;
	for (int first = cpu; first >= 0; first--) {
		cpu_set_t cpus;

		*ret = path_of("%s/" ENERGY_MODEL "/cpu%d", sysfs, first);
		if (sysfs_cpus(ret->text, "cpus", &cpus) >= 0 && CPU_ISSET(cpu, &cpus))
			return true;
	}
	return false;
}

static void read_states(const char *model, struct power_curve *curve)
{
	LISTING states = listing_open(model, ".");
	const char *name;

	while ((name = listing_next(&states, "ps:[1-9]*"))) {
		struct path state = path_of("%s/%s", model, name);
		struct power_point point = { strtoul(name + strlen("ps:"), NULL, 10),
					     sysfs_number(state.text, "power") / 1e3 };

		if (point.khz && point.busy_mw > 0)
			power_curve_add(curve, point);
	}
}

static bool read_energy_model(const struct domain *domain, const char *sysfs, struct power_curve *curve)
{
	struct path model;
	double value, scale;
	long long flags;

	curve->count = 0;
	if (!find_energy_model(sysfs, cpus_first(&domain->cpus), &model))
		return false;
	value = sysfs_number(model.text, "flags");
	flags = value >= 0 && value <= UINT32_MAX ? (long long)value : EM_MICROWATTS;
	/* Such a model only ranks CPUs: its speeds and powers are made up. */
	if (flags & EM_ARTIFICIAL)
		return false;
	read_states(model.text, curve);
	if (!curve->count || flags & EM_MICROWATTS)
		return curve->count;

	/* On an abstract scale the shape is still right. */
	scale = power_model_assumed_mw(domain, domain->max_khz) /
		power_curve_at(curve, domain->max_khz).busy_mw;
	for (unsigned i = 0; i < curve->count; i++)
		curve->points[i].busy_mw *= scale;
	return true;
}

/* With no curve, from the assumed one. */
static void fill(struct domain *domain, enum power_source source, const struct power_curve *curve)
{
	struct power_table *speeds = &domain->speeds;

	domain->power_source = source;
	for (unsigned i = 0; i < speeds->count; i++) {
		struct power_point point = { .busy_mw = power_model_assumed_mw(domain, speeds->khz[i]) };

		if (curve)
			point = power_curve_at(curve, speeds->khz[i]);
		speeds->busy_mw[i] = point.busy_mw;
		speeds->idle_mw[i] = point.idle_mw;
	}
	speeds->shared_mw = source == POWER_ENERGY_MODEL ? power_left_out_mw(speeds) : 0;
}

void power_model_fill(struct domain *domain, const char *sysfs, const struct power_file *configured)
{
	const struct power_curve *curve = power_file_find(configured, cpus_first(&domain->cpus));
	struct power_curve modelled;

	if (curve)
		fill(domain, POWER_CONFIGURED, curve);
	else if (read_energy_model(domain, sysfs, &modelled))
		fill(domain, POWER_ENERGY_MODEL, &modelled);
	else
		fill(domain, POWER_ASSUMED, NULL);
}

void power_model_use_learned(struct domain *domains, unsigned count, const char *path)
{
	struct power_file learned;
	struct problem problem;

	if (power_file_read(&learned, path, &problem) < 0)
		return;
	for (struct domain *domain = domains; domain < domains + count; domain++) {
		const struct power_curve *curve = power_file_find(&learned, cpus_first(&domain->cpus));

		if (curve && domain->power_source == POWER_ASSUMED)
			fill(domain, POWER_LEARNED, curve);
	}
	power_file_free(&learned);
}
