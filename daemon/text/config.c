// SPDX-License-Identifier: GPL-2.0-only
#include "text/config.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "text/sections.h"
#include "text/units.h"
#include "text/words.h"

enum {
	MAX_UTILIZATION,
	USER_SHARE,
	SPEED_POLICY,
	INHERITANCE,
	LEARNING,
	STORED_PROFILES,
	ADMIN_GROUP
};
enum {
	GOVERNOR,
	POWER_TABLE
};
enum {
	PERIOD,
	FPS,
	TARGET,
	QUEUE,
	RESERVE
};

static const char *const scheduler_keys[] = {
	"max_utilization", "user_share",      "speed_policy", "inheritance",
	"learning",        "stored_profiles", "admin_group",  NULL,
};
static const char *const cpufreq_keys[] = { "governor", "power_table", NULL };
static const char *const program_keys[] = { "period", "fps", "target", "queue", "reserve", NULL };
static const char *const discovery_keys[] = { "auto", NULL };

static const char *const speed_policies[] = { "none",      "uniform", "reactive", "proactive-ideal",
					      "proactive", NULL };
static const char *const governor_modes[] = { "auto", "keep", "force", NULL };

struct loader {
	struct config *config;
	struct rule *rule;
	const char *path;
};

const char *speed_policy_name(enum speed_policy policy)
{
	return speed_policies[policy];
}

static int set_boolean(bool *field, const char *key, const char *value, struct problem *problem)
{
	return parse_boolean(value, field) < 0 ? bad_value(problem, key, value, "yes or no") : 0;
}

static int set_scheduler(void *context, unsigned key, char *value, struct problem *problem)
{
	struct config *config = ((struct loader *)context)->config;
	const char *name = scheduler_keys[key];
	int r;

	switch (key) {
	case MAX_UTILIZATION:
		return set_fraction(&config->max_utilization, name, value, problem);
	case USER_SHARE:
		return set_fraction(&config->user_share, name, value, problem);
	case INHERITANCE:
		return set_boolean(&config->inheritance, name, value, problem);
	case LEARNING:
		return set_boolean(&config->learning, name, value, problem);
	case STORED_PROFILES:
		return set_boolean(&config->stored_profiles, name, value, problem);
	case SPEED_POLICY:
		r = word_choose(value, speed_policies, name, problem);
		if (r < 0)
			return r;
		config->speed_policy = r;
		return 0;
	default:
		if (strlen(value) >= sizeof(config->admin_group))
			return bad_value(problem, name, value, "a group's name of at most 63 bytes");
		snprintf(config->admin_group, sizeof(config->admin_group), "%s", value);
		return 0;
	}
}

/* A relative path starts from the file that names it, since a daemon's working directory means nothing. */
static int set_power_table(const struct loader *loader, const char *value, struct problem *problem)
{
	const char *slash = strrchr(loader->path, '/');
	int folder = slash && *value && *value != '/' ? slash + 1 - loader->path : 0;
	int size = sizeof(loader->config->power_table);

	if (snprintf(loader->config->power_table, size, "%.*s%s", folder, loader->path, value) >= size)
		return bad_value(problem, "power_table", value, "a path of under 4096 bytes");
	return 0;
}

static int set_cpufreq(void *context, unsigned key, char *value, struct problem *problem)
{
	struct loader *loader = context;
	int r;

	if (key == POWER_TABLE)
		return set_power_table(loader, value, problem);
	r = word_choose(value, governor_modes, "governor mode", problem);
	if (r < 0)
		return r;
	loader->config->governor = r;
	return 0;
}

static int set_discovery(void *context, unsigned key, char *value, struct problem *problem)
{
	return set_boolean(&((struct loader *)context)->config->discovery, discovery_keys[key], value,
			   problem);
}

/* A second section for one program amends the first, as drop-ins do everything else. */
static int begin_program(void *context, const char *name, unsigned line __attribute__((unused)),
			 struct problem *problem)
{
	struct loader *loader = context;
	struct config *config = loader->config;

	if (strchr(name, '/'))
		return bad_value(problem, "the program", name, "its file name without the folder");
	for (loader->rule = config->rules; loader->rule < config->rules + config->rule_count; loader->rule++)
		if (!strcmp(loader->rule->program, name))
			return 0;
	if (config->rule_count == GRACE_RULES_MAX)
		return problem_set(problem, -E2BIG, "too many programs: keep to %d", GRACE_RULES_MAX);
	config->rule_count++;
	snprintf(loader->rule->program, sizeof(loader->rule->program), "%s", name);
	loader->rule->target = GRACE_DEFAULT_TARGET;
	return 0;
}

static int set_program(void *context, unsigned key, char *value, struct problem *problem)
{
	struct rule *rule = ((struct loader *)context)->rule;
	bool reserves = !rule->forbids;

	if (key == RESERVE) {
		int r = set_boolean(&reserves, "reserve", value, problem);

		rule->forbids = !reserves;
		return r;
	}
	if (key == TARGET)
		return set_fraction(&rule->target, "target", value, problem);
	if (key == QUEUE) {
		if (parse_queue(value, &rule->queue) < 0)
			return bad_value(problem, "queue", value,
					 "a whole number of frames from 1 to 64, or auto");
		return 0;
	}
	if (word_among(value, strlen(value), "auto")) {
		rule->period_ns = 0;
		return 0;
	}
	if (key == PERIOD) {
		if (parse_period(value, &rule->period_ns) < 0)
			return bad_value(problem, "period", value,
					 "a time from 1ms to 10s, such as 40ms, or auto");
		return 0;
	}
	if (parse_rate(value, &rule->period_ns) < 0)
		return bad_value(problem, "fps", value,
				 "a number from 0.1 to 1000, such as 29.97 or 24000/1001, or auto");
	return 0;
}

static int read_file(struct config *config, const char *path, struct problem *problem)
{
	static const struct section sections[] = {
		{ "scheduler", scheduler_keys, NULL, set_scheduler },
		{ "cpufreq", cpufreq_keys, NULL, set_cpufreq },
		{ "discovery", discovery_keys, NULL, set_discovery },
		{ "program", program_keys, begin_program, set_program },
		{ 0 },
	};
	struct loader loader = { .config = config, .path = path };

	return sections_read(path, sections, &loader, problem);
}

static int is_drop_in(const struct dirent *entry)
{
	return !fnmatch("*.conf", entry->d_name, FNM_PERIOD);
}

/* alphasort would follow the locale. */
static int by_name(const struct dirent **a, const struct dirent **b)
{
	return strcmp((*a)->d_name, (*b)->d_name);
}

static int read_drop_ins(struct config *config, const char *path, struct problem *problem)
{
	char name[PATH_MAX + NAME_MAX + sizeof(".d/")];
	struct dirent **entries;
	int count, r = 0;

	snprintf(name, sizeof(name), "%s.d", path);
	count = scandir(name, &entries, is_drop_in, by_name);
	if (count < 0) {
		r = -errno;
		if (r == -ENOENT || r == -ENOTDIR || r == -ENAMETOOLONG)
			return 0;
		problem_set(problem, r, "cannot list it: %s", strerror(-r));
		return problem_locate(problem, r, name, 0);
	}
	for (int i = 0; i < count; i++) {
		snprintf(name, sizeof(name), "%s.d/%s", path, entries[i]->d_name);
		if (!r)
			r = read_file(config, name, problem);
		free(entries[i]);
	}
	free(entries);
	return r;
}

int config_load(struct config *ret, const char *path, struct problem *problem)
{
	int r;

	*ret = (struct config){
		.max_utilization = DEFAULT_MAX_UTILIZATION,
		.user_share = 0.75,
		.speed_policy = SPEED_PROACTIVE,
		.inheritance = true,
		.learning = true,
		.stored_profiles = true,
		.governor = GOVERNOR_AUTO,
		.discovery = true,
	};
	r = read_file(ret, path ?: GRACE_CONFIG, problem);
	if (r < 0 && (path || r != -ENOENT))
		return r;
	return read_drop_ins(ret, path ?: GRACE_CONFIG, problem);
}
