// SPDX-License-Identifier: GPL-2.0-only
#include "storage/profiles.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "log.h"
#include "macro.h"
#include "platform/sysfs.h"
#include "storage/store.h"

#define PROFILE_VERSION 1

const char *profile_directory(void)
{
	const char *directory = getenv("STATE_DIRECTORY");

	return directory ? directory : "/var/lib/graced";
}

/* Anything but a letter or a digit is spelled out, so no name can leave the folder. */
static struct path profile_path(const char *directory, uid_t uid, const char *name)
{
	char file[3 * GRACE_NAME_MAX + 1] = "", *at = file;

	for (unsigned i = 0; i < GRACE_NAME_MAX && name[i]; i++) {
		unsigned char c = name[i];

		at += sprintf(at, isascii(c) && (isalnum(c) || c == '-') ? "%c" : "_%02x", c);
	}
	return path_of("%s/%u/%s.json", directory, uid, file);
}

static bool read_kcycles(sd_json_variant *number, double *ret)
{
	*ret = sd_json_variant_is_unsigned(number) ? (double)sd_json_variant_unsigned(number) : 0;
	return *ret >= 1 && *ret <= UINT32_MAX;
}

/* These are optional. Without them, or with any out of range, they are learned again. */
static void read_parallelism(sd_json_variant *entry, struct demand *ret)
{
	uint64_t width = sd_json_variant_unsigned(sd_json_variant_by_key(entry, "width"));
	double parallelism = sd_json_variant_real(sd_json_variant_by_key(entry, "parallelism"));
	double path_share = sd_json_variant_real(sd_json_variant_by_key(entry, "path_share"));

	if (width < 1 || width > GRACE_CPUS_MAX || !(parallelism >= 1 && parallelism <= GRACE_CPUS_MAX))
		return;
	if (!(path_share >= 1.0 / GRACE_CPUS_MAX && path_share <= 1))
		return;
	ret->width = width;
	ret->parallelism = parallelism;
	ret->path_share = path_share;
}

static bool read_demand(sd_json_variant *entry, struct demand *ret)
{
	sd_json_variant *shape = sd_json_variant_by_key(entry, "shape_kcycles");
	double kcycles;

	*ret = (struct demand){ 0 };
	read_parallelism(entry, ret);
	if (!sd_json_variant_is_string(sd_json_variant_by_key(entry, "name")) ||
	    !sd_json_variant_is_array(shape) || sd_json_variant_elements(shape) != SHAPE_POINTS)
		return false;
	for (unsigned i = 0; i < SHAPE_POINTS; i++) {
		if (!read_kcycles(sd_json_variant_by_index(shape, i), &kcycles))
			return false;
		ret->shape_kcycles[i] = kcycles;
	}
	return read_kcycles(sd_json_variant_by_key(entry, "budget_kcycles"), &ret->budget_kcycles) &&
	       read_kcycles(sd_json_variant_by_key(entry, "mean_kcycles"), &ret->mean_kcycles);
}

/* A level that is declared otherwise than before is not the same level. */
static bool is_same_level(sd_json_variant *entry, const struct level *level)
{
	return !strcmp(sd_json_variant_string(sd_json_variant_by_key(entry, "name")), level->name) &&
	       sd_json_variant_unsigned(sd_json_variant_by_key(entry, "period_ns")) == level->period_ns &&
	       sd_json_variant_unsigned(sd_json_variant_by_key(entry, "declared_cycles")) ==
		       level->declared_cycles;
}

static int read_levels(sd_json_variant *entries, struct level *levels, unsigned count)
{
	struct demand demands[PROFILE_LEVELS_MAX];
	size_t stored = sd_json_variant_is_array(entries) ? sd_json_variant_elements(entries) : SIZE_MAX;
	int found = 0, last = 0;

	if (stored > PROFILE_LEVELS_MAX)
		return -EBADMSG;
	for (size_t i = 0; i < stored; i++)
		if (!read_demand(sd_json_variant_by_index(entries, i), &demands[i]))
			return -EBADMSG;
	for (unsigned level = 0; level < count; level++)
		for (size_t i = 0; i < stored; i++)
			if (is_same_level(sd_json_variant_by_index(entries, i), &levels[level])) {
				levels[level].demand = demands[i];
				levels[level].source = SOURCE_STORED;
				last = (int)level;
				found++;
				break;
			}
	if (found)
		levels_estimate(levels, count, last);
	return found;
}

int profile_load(const char *directory, uid_t uid, const char *name, struct level *levels, unsigned count)
{
	struct path path = profile_path(directory, uid, name);
	AUTO_JSON *profile = NULL;
	int r = store_read(path.text, PROFILE_VERSION, &profile);

	if (!r)
		r = read_levels(sd_json_variant_by_key(profile, "levels"), levels, count);
	if (r == -EBADMSG) {
		rename(path.text, path_of("%s.damaged", path.text).text);
		log_warning(
			"%s is damaged: it is set aside with the ending .damaged, and will be learned again",
			path.text);
	}
	return r;
}

static void make_room(const char *folder)
{
	LISTING listing = listing_open(folder, ".");
	struct path oldest = { "" };
	double oldest_s = 0;
	unsigned count = 0;
	const char *name;

	while ((name = listing_next(&listing, "*.json*"))) {
		struct path path = path_of("%s/%s", folder, name);
		struct stat about;

		if (!stat(path.text, &about) &&
		    (!count++ || about.st_mtim.tv_sec + about.st_mtim.tv_nsec / 1e9 < oldest_s)) {
			oldest = path;
			oldest_s = about.st_mtim.tv_sec + about.st_mtim.tv_nsec / 1e9;
		}
	}
	if (count >= PROFILES_A_USER)
		unlink(oldest.text);
}

static int append_level(sd_json_variant **entries, const struct level *level)
{
	const struct demand *demand = &level->demand;
	AUTO_JSON *shape = NULL;
	int r = 0;

	for (unsigned i = 0; i < SHAPE_POINTS && r >= 0; i++)
		r = sd_json_variant_append_arrayb(
			&shape, SD_JSON_BUILD_UNSIGNED(max_u64(demand->shape_kcycles[i], 1)));
	if (r < 0)
		return r;
	return sd_json_variant_append_arraybo(
		entries, SD_JSON_BUILD_PAIR_STRING("name", level->name),
		SD_JSON_BUILD_PAIR_UNSIGNED("period_ns", level->period_ns),
		SD_JSON_BUILD_PAIR_UNSIGNED("declared_cycles", level->declared_cycles),
		SD_JSON_BUILD_PAIR_UNSIGNED("budget_kcycles",
					    clamp_s64(demand->budget_kcycles, 1, UINT32_MAX)),
		SD_JSON_BUILD_PAIR_UNSIGNED("mean_kcycles", clamp_s64(demand->mean_kcycles, 1, UINT32_MAX)),
		SD_JSON_BUILD_PAIR_UNSIGNED("width", demand->width),
		SD_JSON_BUILD_PAIR_REAL("parallelism", demand->parallelism),
		SD_JSON_BUILD_PAIR_REAL("path_share", demand->path_share),
		SD_JSON_BUILD_PAIR_VARIANT("shape_kcycles", shape));
}

int profile_save(const char *directory, uid_t uid, const char *name, const struct level *levels,
		 unsigned count)
{
	struct path path = profile_path(directory, uid, name), folder = path_of("%s/%u", directory, uid);
	AUTO_JSON *entries = NULL, *profile = NULL, *old = NULL;
	int r = store_read(path.text, PROFILE_VERSION, &old);
	bool is_new = r == -ENOENT;

	if (r == -EPROTONOSUPPORT)
		return r; /* a later release's, which it will want back */
	r = 0;
	for (unsigned i = 0, kept = 0; i < count && kept < PROFILE_LEVELS_MAX && r >= 0; i++)
		if (levels[i].source >= SOURCE_STORED) {
			r = append_level(&entries, &levels[i]);
			kept++;
		}
	if (r >= 0 && entries)
		r = sd_json_buildo(&profile, SD_JSON_BUILD_PAIR_VARIANT("levels", entries));
	if (r < 0 || !entries)
		return r;

	mkdir(directory, 0700);
	mkdir(folder.text, 0700);
	if (is_new)
		make_room(folder.text);
	r = store_write(path.text, PROFILE_VERSION, profile);
	if (r < 0)
		log_warning("cannot store %s: %s", path.text, strerror(-r));
	return r;
}
