// SPDX-License-Identifier: GPL-2.0-only
#include "storage/profiles.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "fuzz.h"
#include "platform/sysfs.h"

#define LEVELS 3

static char directory[] = "/tmp/grace-fuzz-XXXXXX";
static struct path profile, damaged;

static void clean_up(void)
{
	unlink(profile.text);
	unlink(damaged.text);
	rmdir(path_of("%s/0", directory).text);
	rmdir(directory);
}

static void set_up(void)
{
	if (!mkdtemp(directory) || mkdir(path_of("%s/0", directory).text, 0700) || atexit(clean_up))
		__builtin_trap();
	profile = path_of("%s/0/player.json", directory);
	damaged = path_of("%s.damaged", profile.text);
	/* Nearly every input earns a warning. libFuzzer and the sanitizers keep the real stream. */
	stderr = fopen("/dev/null", "we");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	/* The first two are those of the seed. */
	struct level levels[LEVELS] = { { "low", 1, 40 * NS_PER_MS },
					{ "high", 2, 40 * NS_PER_MS, 9000000 },
					{ "best", 3, 40 * NS_PER_MS } };
	int found, stored = 0;

	if (!*profile.text)
		set_up();
	if (symlink(as_file(data, size), profile.text) && errno != EEXIST)
		__builtin_trap();
	levels_declare(levels, LEVELS);
	found = profile_load(directory, 0, "player", levels, LEVELS);

	for (const struct level *level = levels; level < levels + LEVELS; level++) {
		stored += level->source == SOURCE_STORED;
		assert(level_khz(level) > 0 && isfinite(level_khz(level)) && level->demand.mean_kcycles > 0);
	}
	assert(stored == (found < 0 ? 0 : found));
	assert((found == -EBADMSG) == (access(profile.text, F_OK) < 0));
	return 0;
}
