// SPDX-License-Identifier: LGPL-2.1-or-later
#include "offer.h"

#include <math.h>
#include <string.h>

#include "grace/limits.h"

#define BEST_UTILITY 3.0

uint64_t offer_period_ns(double frames_per_s)
{
	if (!(frames_per_s > 0))
		return 0;
	return fmin(fmax(round(NS_PER_S / frames_per_s), GRACE_PERIOD_MIN_NS), GRACE_PERIOD_MAX_NS);
}

unsigned offer_queue(double frames)
{
	return fmin(fmax(frames, 1), GRACE_QUEUE_MAX);
}

static int add_level(sd_json_variant **levels, const char *name, double utility, uint64_t period_ns)
{
	return sd_json_variant_append_arraybo(levels, SD_JSON_BUILD_PAIR_STRING("name", name),
					      SD_JSON_BUILD_PAIR_REAL("utility", utility),
					      SD_JSON_BUILD_PAIR_UNSIGNED("period_ns", period_ns),
					      SD_JSON_BUILD_PAIR_UNSIGNED("cycles", 0));
}

/* A level that skips frames keeps the film's period, so that graced compares like with like. */
int offer_levels(const struct offer *offer, const struct shortcut *list, sd_json_variant **ret)
{
	double utility = BEST_UTILITY;
	int r = add_level(ret, BEST_LEVEL, utility, offer->period_ns);

	for (unsigned i = 0; r >= 0 && list[i].name; i++)
		if (offer->shortcuts & 1U << i) {
			utility -= list[i].loss;
			r = add_level(ret, list[i].name, utility, offer->period_ns);
		}
	return r;
}

unsigned level_shortcuts(const struct shortcut *list, const char *level)
{
	for (unsigned i = 0; level && list[i].name; i++)
		if (!strcmp(list[i].name, level))
			return (2U << i) - 1;
	return 0;
}

const char *level_name(const struct shortcut *list, unsigned shortcuts)
{
	const char *name = BEST_LEVEL;

	for (unsigned i = 0; list[i].name; i++)
		if (shortcuts & 1U << i)
			name = list[i].name;
	return name;
}
