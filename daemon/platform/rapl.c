// SPDX-License-Identifier: GPL-2.0-only
#include "platform/rapl.h"

#include <errno.h>
#include <fnmatch.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "platform/sysfs.h"
#include "text/units.h"

static int read_counter(const struct rapl *rapl, const struct rapl_zone *zone, double *ret_uj,
			struct problem *problem)
{
	struct path folder = path_of("%s/class/powercap/%s", rapl->sysfs, zone->folder);
	char text[32];
	int r = sysfs_read(folder.text, "energy_uj", text, sizeof(text));

	if (r >= 0)
		r = parse_number(text, ret_uj);
	if (r < 0)
		problem_set(problem, r, "cannot read the RAPL counter %s (%s): %s", zone->folder,
			    strerror(-r), r == -EACCES ? "run this as root" : "use the battery instead");
	return r;
}

/* intel-rapl-mmio shows a package that intel-rapl shows too, under the same name. */
static bool has_zone(const struct rapl *rapl, const char *name)
{
	for (unsigned i = 0; i < rapl->zone_count; i++)
		if (!strcmp(rapl->zones[i].name, name))
			return true;
	return false;
}

static void find_zones(struct rapl *rapl, const char *pattern)
{
	LISTING zones = listing_open(rapl->sysfs, "class/powercap");
	const char *entry;

	while (rapl->zone_count < RAPL_ZONES_MAX && (entry = listing_next(&zones, "*:*"))) {
		struct path folder = path_of("%s/class/powercap/%s", rapl->sysfs, entry);
		struct rapl_zone zone = { 0 };

		sysfs_read(folder.text, "name", zone.name, sizeof(zone.name));
		if (fnmatch(pattern, zone.name, 0) || has_zone(rapl, zone.name))
			continue;
		snprintf(zone.folder, sizeof(zone.folder), "%s", entry);
		zone.range_uj = sysfs_number(folder.text, "max_energy_range_uj");
		rapl->zones[rapl->zone_count++] = zone;
	}
}

int rapl_open(struct rapl *ret, const char *sysfs, struct problem *problem)
{
	*ret = (struct rapl){ .sysfs = sysfs };

	/* A package includes its core and uncore zones, and psys includes the packages. */
	find_zones(ret, "package-*");
	if (!ret->zone_count)
		find_zones(ret, "psys");
	if (!ret->zone_count)
		return problem_set(problem, -ENODEV,
				   "there is no RAPL counter: on x86, run modprobe intel_rapl_msr");
	for (unsigned i = 0; i < ret->zone_count; i++) {
		int r = read_counter(ret, &ret->zones[i], &ret->zones[i].last_uj, problem);

		if (r < 0)
			return r;
	}
	return 0;
}

int rapl_read(struct rapl *rapl, double *ret_j, struct problem *problem)
{
	for (struct rapl_zone *zone = rapl->zones; zone < rapl->zones + rapl->zone_count; zone++) {
		double now_uj, spent_uj;
		int r = read_counter(rapl, zone, &now_uj, problem);

		if (r < 0)
			return r;
		spent_uj = now_uj - zone->last_uj;
		if (spent_uj < 0)
			spent_uj += zone->range_uj;
		/* With no range to go by, a wrap loses one interval. */
		rapl->total_j += fmax(spent_uj, 0) / 1e6;
		zone->last_uj = now_uj;
	}
	*ret_j = rapl->total_j;
	return 0;
}
