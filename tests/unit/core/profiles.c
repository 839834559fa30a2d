// SPDX-License-Identifier: GPL-2.0-only
#include "storage/profiles.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "platform/sysfs.h"
#include "scratch.h"

#define ALICE 1000
#define BOB 1001
#define PLAYER "state/1000/player.json"

static struct level levels[GRACE_LEVELS_MAX];

static void declare(void)
{
	levels[0] = (struct level){ "low", 1, 40 * NS_PER_MS };
	levels[1] = (struct level){ "high", 2, 40 * NS_PER_MS, 9000000 };
	levels[2] = (struct level){ "best", 3, 40 * NS_PER_MS };
	levels_declare(levels, 3);
}

static int save(uid_t uid, const char *name, double kcycles)
{
	declare();
	levels[0].source = SOURCE_LEARNED;
	levels[0].demand = (struct demand){ kcycles, kcycles / 2, { 11, [SHAPE_POINTS - 1] = 77 } };
	return profile_save("state", uid, name, levels, 3);
}

static int load(uid_t uid, const char *name)
{
	declare();
	return profile_load("state", uid, name, levels, 3);
}

static size_t count_files(const char *pattern)
{
	glob_t found = { 0 };
	size_t count = glob(pattern, 0, NULL, &found) ? 0 : found.gl_pathc;

	globfree(&found);
	return count;
}

/* Stores the fixture, with the first `from` in it changed to `to`. */
static void put_fixture(const char *from, const char *to)
{
	FILE *file = fopen(source_path("tests/data/profile-v1.json"), "re");
	char text[1024] = "", edited[2048];
	const char *at;

	if (!file)
		abort();
	assert_non_null(fgets(text, sizeof(text), file));
	fclose(file);
	at = strstr(text, from);
	if (!at)
		abort();
	snprintf(edited, sizeof(edited), "%.*s%s%s", (int)(at - text), text, to, at + strlen(from));
	put_file(PLAYER, edited);
}

/* Never regenerate the fixture: users have such files. */
TEST(version_1_opens)
{
	put_fixture("", "");
	assert_int_equal(load(ALICE, "player"), 2);
	assert_true(levels[0].source == SOURCE_STORED && levels[0].demand.budget_kcycles == 3120);
	assert_true(levels[1].demand.mean_kcycles == 5400 && levels[1].demand.shape_kcycles[15] == 8100);
	assert_true(levels[2].source == SOURCE_ESTIMATED && levels[2].demand.budget_kcycles > 8320);
}

TEST(what_was_learned_comes_back_and_guesses_do_not)
{
	struct stat about;

	assert_int_equal(save(ALICE, "player", 5000), 0);
	assert_int_equal(load(ALICE, "player"), 1);
	assert_true(levels[0].demand.budget_kcycles == 5000 && levels[0].demand.mean_kcycles == 2500);
	assert_true(levels[0].demand.shape_kcycles[0] == 11 && levels[0].demand.shape_kcycles[15] == 77);
	assert_int_equal(levels[1].source, SOURCE_DECLARED);
	assert_int_equal(count_files("state/*/*"), 1);
	assert_true(!stat("state/1000", &about) && (about.st_mode & 0777) == 0700);
}

TEST(extreme_demands_still_come_back)
{
	assert_int_equal(save(ALICE, "player", 1e12), 0);
	assert_true(load(ALICE, "player") == 1 && levels[0].demand.budget_kcycles == UINT32_MAX);
	assert_int_equal(save(ALICE, "player", 0.1), 0);
	assert_true(load(ALICE, "player") == 1 && levels[0].demand.budget_kcycles == 1);
}

TEST(a_level_declared_otherwise_starts_cold)
{
	static const char *const edits[][2] = { { "high", "tall" },
						{ "40000000", "20000000" },
						{ "9000000", "8000000" } };

	for (unsigned i = 0; i < COUNT(edits); i++) {
		put_fixture(edits[i][0], edits[i][1]);
		assert_int_equal(load(ALICE, "player"), 1);
	}
}

TEST(users_and_names_are_kept_apart)
{
	char longest[GRACE_NAME_MAX + 1] = "";
	const char *names[] = { "a/b", "a_2fb", "a.b", "../1001/a",
				"..",  "a\n",   "Ä",   memset(longest, '/', GRACE_NAME_MAX) };

	assert_int_equal(save(BOB, "a", 99), 0);
	for (unsigned i = 0; i < COUNT(names); i++)
		assert_int_equal(save(ALICE, names[i], 100 + i), 0);
	for (unsigned i = 0; i < COUNT(names); i++)
		assert_true(load(ALICE, names[i]) == 1 && levels[0].demand.budget_kcycles == 100 + i);
	assert_int_equal(count_files("state/1000/*.json"), COUNT(names));
	assert_int_equal(load(ALICE, "a"), -ENOENT);
	assert_true(load(BOB, "a") == 1 && levels[0].demand.budget_kcycles == 99);
}

static void assert_set_aside(void)
{
	assert_int_equal(load(ALICE, "player"), -EBADMSG);
	assert_true(levels[0].source != SOURCE_STORED && levels[1].source != SOURCE_STORED);
	assert_int_equal(unlink(PLAYER ".damaged"), 0);
	assert_int_equal(load(ALICE, "player"), -ENOENT);
}

TEST(a_damaged_file_is_set_aside_and_none_of_it_is_used)
{
	static const char *const edits[][2] = {
		{ "8320", "0" },    { "8320", "-5" },  { "8320", "4294967296" }, { "8320", "1e999" },
		{ "5400", "null" }, { ",8100", "" },   { "8100", "\"8100\"" },   { "\"high\"", "7" },
		{ "[{", "[3,{" },   { "levels", "x" }, { "version", "x" },       { ":1}", ":" },
	};
	static const char *const wholes[] = { "", "[]", "null", "\xff\xfe" };

	for (unsigned i = 0; i < COUNT(edits); i++) {
		put_fixture(edits[i][0], edits[i][1]);
		assert_set_aside();
	}
	for (unsigned i = 0; i < COUNT(wholes); i++) {
		put_file(PLAYER, wholes[i]);
		assert_set_aside();
	}
	put_fixture("", "");
	assert_int_equal(truncate(PLAYER, 1 << 20), 0);
	assert_set_aside();
}

TEST(a_later_releases_file_is_left_alone)
{
	put_fixture("\"version\":1", "\"version\":999");
	assert_int_equal(save(ALICE, "player", 5000), -EPROTONOSUPPORT);
	assert_int_equal(load(ALICE, "player"), -EPROTONOSUPPORT);
	assert_int_equal(access(PLAYER, F_OK), 0);
}

TEST(a_failed_save_keeps_the_old_profile)
{
	assert_int_equal(save(ALICE, "player", 5000), 0);
	assert_int_equal(mkdir(PLAYER ".new", 0700), 0);
	assert_true(save(ALICE, "player", 6000) < 0);
	assert_true(load(ALICE, "player") == 1 && levels[0].demand.budget_kcycles == 5000);
}

TEST(a_users_oldest_profile_makes_room)
{
	assert_int_equal(save(BOB, "old", 1000), 0);
	for (unsigned i = 0; i < PROFILES_A_USER + 2; i++) {
		assert_int_equal(save(ALICE, path_of("p%u", i).text, 1000), 0);
		assert_int_equal(utimensat(AT_FDCWD, path_of("state/1000/p%u.json", i).text,
					   (struct timespec[]){ { i }, { i } }, 0),
				 0);
	}
	assert_true(load(ALICE, "p1") == -ENOENT && load(ALICE, "p2") == 1 && load(BOB, "old") == 1);

	/* Neither replacing one nor having nothing to store needs room. */
	assert_int_equal(save(ALICE, "p9", 2000), 0);
	declare();
	assert_int_equal(profile_save("state", ALICE, "unlearned", levels, 3), 0);
	assert_int_equal(count_files("state/1000/*"), PROFILES_A_USER);
}

TEST(a_profile_holds_a_bounded_number_of_levels)
{
	for (unsigned i = 0; i < GRACE_LEVELS_MAX; i++)
		levels[i] = (struct level){ "same", 1, NS_PER_MS + i, 0, SOURCE_LEARNED, { 100, 50 } };
	assert_int_equal(profile_save("state", ALICE, "player", levels, GRACE_LEVELS_MAX), 0);
	levels_declare(levels, GRACE_LEVELS_MAX);
	assert_int_equal(profile_load("state", ALICE, "player", levels, GRACE_LEVELS_MAX),
			 PROFILE_LEVELS_MAX);
}

TEST(levels_declared_alike_are_counted_once_each)
{
	assert_int_equal(save(ALICE, "player", 5000), 0);
	levels[1] = levels[0];
	assert_int_equal(profile_save("state", ALICE, "player", levels, 2), 0);
	assert_int_equal(profile_load("state", ALICE, "player", levels, 2), 2);
}

static void assert_parallelism(unsigned width, double parallelism, double path_share)
{
	assert_int_equal(levels[0].source, SOURCE_STORED);
	assert_int_equal(levels[0].demand.width, width);
	assert_near(levels[0].demand.parallelism, parallelism, 1e-9);
	assert_near(levels[0].demand.path_share, path_share, 1e-9);
}

TEST(parallelism_comes_back)
{
	static const struct demand demands[] = {
		{ 5000, 2500, .width = 4, .parallelism = 3.3, .path_share = 0.31 },
		{ 5000, 2500, .width = 1, .parallelism = 1, .path_share = 1 },
		{ 5000, 2500 },
	};

	for (const struct demand *demand = demands; demand < demands + COUNT(demands); demand++) {
		declare();
		levels[0].source = SOURCE_LEARNED;
		levels[0].demand = *demand;
		assert_int_equal(profile_save("state", ALICE, "player", levels, 3), 0);
		assert_int_equal(load(ALICE, "player"), 1);
		assert_parallelism(demand->width, demand->parallelism, demand->path_share);
	}
}

static void load_with(const char *width, const char *parallelism, const char *path_share)
{
	char text[256];

	snprintf(text, sizeof(text), "[{\"width\":%s,\"parallelism\":%s,\"path_share\":%s,", width,
		 parallelism, path_share);
	put_fixture("[{", text);
	assert_int_equal(load(ALICE, "player"), 2);
}

TEST(parallelism_that_is_missing_or_out_of_range_is_learned_again)
{
	static const char *const values[][3] = {
		{ "0", "2", "0.5" },          { "-1", "2", "0.5" },    { "1025", "2", "0.5" },
		{ "4294967298", "2", "0.5" }, { "\"2\"", "2", "0.5" }, { "2", "0.9", "0.5" },
		{ "2", "1e9", "0.5" },        { "2", "null", "0.5" },  { "2", "2", "0" },
		{ "2", "2", "1e-9" },         { "2", "2", "-0.5" },    { "2", "2", "1.1" },
		{ "2", "2", "[]" },
	};

	load_with("2", "2", "0.5");
	assert_parallelism(2, 2, 0.5);
	for (unsigned i = 0; i < COUNT(values); i++) {
		load_with(values[i][0], values[i][1], values[i][2]);
		assert_parallelism(0, 0, 0);
	}
	put_fixture("", "");
	assert_int_equal(load(ALICE, "player"), 2);
	assert_parallelism(0, 0, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCRATCH_TEST(version_1_opens),
		SCRATCH_TEST(what_was_learned_comes_back_and_guesses_do_not),
		SCRATCH_TEST(extreme_demands_still_come_back),
		SCRATCH_TEST(a_level_declared_otherwise_starts_cold),
		SCRATCH_TEST(users_and_names_are_kept_apart),
		SCRATCH_TEST(a_damaged_file_is_set_aside_and_none_of_it_is_used),
		SCRATCH_TEST(a_later_releases_file_is_left_alone),
		SCRATCH_TEST(a_failed_save_keeps_the_old_profile),
		SCRATCH_TEST(a_users_oldest_profile_makes_room),
		SCRATCH_TEST(a_profile_holds_a_bounded_number_of_levels),
		SCRATCH_TEST(levels_declared_alike_are_counted_once_each),
		SCRATCH_TEST(parallelism_comes_back),
		SCRATCH_TEST(parallelism_that_is_missing_or_out_of_range_is_learned_again),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
