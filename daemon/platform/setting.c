// SPDX-License-Identifier: GPL-2.0-only
#include "platform/setting.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "platform/freq_qos.h"
#include "platform/sysfs.h"

struct place {
	char policy[24]; /* empty for a setting of the whole machine */
	int limit;       /* FREQ_LIMITS if it is none */
};

static struct place place_of(const char *name)
{
	struct place place = { .limit = FREQ_LIMITS };
	const char *file = strrchr(name, '/');

	if (!strncmp(name, "cpufreq/policy", strlen("cpufreq/policy")))
		sscanf(name, "cpufreq/%23[^/]", place.policy);
	for (int limit = 0; place.policy[0] && limit < FREQ_LIMITS; limit++)
		if (!strcmp(file + 1, freq_limit_files[limit]))
			place.limit = limit;
	return place;
}

int setting_read(const char *sysfs, const char *name, const char *assumed, char ret[SETTING_MAX])
{
	struct place place = place_of(name);
	struct freq_request *request;
	FREQ_QOS qos = { 0 };
	uint32_t assumed_khz;
	int r;

	if (place.limit == FREQ_LIMITS)
		return sysfs_read(path_of("%s/" SYSFS_CPU, sysfs).text, name, ret, SETTING_MAX);
	r = freq_qos_open(&qos, sysfs, place.policy);
	if (r < 0)
		return r;
	request = &qos.requests[place.limit];
	assumed_khz = assumed ? strtoul(assumed, NULL, 10) : FREQ_UNSET(place.limit);
	request->user_khz = assumed_khz;
	r = freq_qos_read_one(&qos, place.limit);
	if (!r && request->hidden && request->user_khz != assumed_khz)
		r = freq_qos_write(&qos, place.limit, assumed_khz);
	snprintf(ret, SETTING_MAX, "%u", request->user_khz);
	return r;
}

int setting_write(const char *sysfs, const char *name, const char *value)
{
	struct place place = place_of(name);
	int r = sysfs_write(path_of("%s/" SYSFS_CPU, sysfs).text, name, value);

	if (r >= 0 && place.limit != FREQ_LIMITS)
		freq_qos_settle();
	return r;
}

/* A change of mode leaves offline CPUs with no policy at all. */
bool setting_is_offline(const char *sysfs, const char *name)
{
	struct place place = place_of(name);
	char driver[SETTING_MAX];
	int r;

	if (!place.policy[0])
		return false;
	r = sysfs_read(path_of("%s/" SYSFS_CPUFREQ "/%s", sysfs, place.policy).text, "scaling_driver", driver,
		       sizeof(driver));
	return r == -EBUSY || r == -ENOENT;
}
