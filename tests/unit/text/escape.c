// SPDX-License-Identifier: GPL-2.0-only
#include "text/escape.h"

#include <errno.h>
#include <string.h>

#include "scratch.h"

TEST(only_what_could_mislead_is_escaped)
{
	static const char override[] = { 'a', '\xe2', '\x80', '\xae', 0 };
	char out[64];

	assert_string_equal(escape_text(out, sizeof(out), "vidéo 映画 🎬"), "vidéo 映画 🎬");
	assert_string_equal(escape_text(out, sizeof(out), "\033[2J\n"), "\\x1b[2J\\x0a");
	assert_string_equal(escape_text(out, sizeof(out), override), "a\\xe2\\x80\\xae");
	assert_string_equal(escape_text(out, sizeof(out), "\xc2\x9b"), "\\xc2\\x9b");
	assert_string_equal(escape_text(out, sizeof(out), "\xc0\xaf\xe9"), "\\xc0\\xaf\\xe9");
	assert_string_equal(escape_text(out, sizeof(out), "\xed\xa0\x80"), "\\xed\\xa0\\x80");
}

TEST(a_cut_splits_nothing)
{
	char out[5];

	assert_string_equal(escape_text(out, sizeof(out), "abcé"), "abc");
	assert_string_equal(escape_text(out, sizeof(out), "a\n"), "a");
}

TEST(escaping_twice_changes_nothing)
{
	struct seed seed = { { 1, 2, 3 } };

	for (int round = 0; round < 2000; round++) {
		char text[17] = "", once[ESCAPED_SIZE(16)], twice[sizeof(once)];

		for (int i = 0; i < 16; i++)
			text[i] = (char)(1 + random_below(&seed, 255));
		escape_text(once, sizeof(once), text);
		assert_true(strlen(once) >= 16);
		assert_string_equal(escape_text(twice, sizeof(twice), once), once);
	}
}

TEST(a_long_path_leaves_room_for_the_cause)
{
	char path[2000] = "";

	memset(path, 'p', sizeof(path) - 1);
	assert_int_equal(problem_set(&problem, -EINVAL, "bad\t%d", 7), -EINVAL);
	problem_locate(&problem, -EINVAL, path, 3);
	assert_problem_says("ppp:3: bad\\x097");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_what_could_mislead_is_escaped),
		cmocka_unit_test(a_cut_splits_nothing),
		cmocka_unit_test(escaping_twice_changes_nothing),
		cmocka_unit_test(a_long_path_leaves_room_for_the_cause),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
