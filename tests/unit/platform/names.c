// SPDX-License-Identifier: GPL-2.0-only
#include "platform/names.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "unit.h"

/* Spaces part the arguments. */
static const struct names *process(const char *comm, const char *command)
{
	static struct names names;

	snprintf(names.comm, COMM_MAX + 1, "%s", comm);
	names.size = snprintf(names.arguments, sizeof(names.arguments), "%s", command) + 1;
	for (char *space = names.arguments; (space = strchr(space, ' ')); space++)
		*space = 0;
	return &names;
}

TEST(a_program_is_found_however_it_was_started)
{
	assert_true(names_include(process("mpv", "/usr/bin/mpv film"), "mpv"));
	assert_true(names_include(process("GeckoMain", "/usr/lib/firefox/firefox"), "firefox"));
	assert_true(names_include(process("python3.13", "python3.13 -u /opt/tv.py"), "tv.py"));
	assert_true(names_include(process("env", "/usr/bin/env perl -w ./tv.pl"), "tv.pl"));
	assert_true(names_include(process("java", "java -jar game.jar"), "game.jar"));
	assert_true(names_include(process("a-long-script-name", "/usr/bin/guile /bin/a-long-script-name"),
				  "a-long-script-name"));
	assert_true(names_include(process("Kart-Win64-Shipping.exe", "Z:\\games\\Kart-Win64-Shipping.exe"),
				  "Kart-Win64-Shipping.exe"));
}

TEST(a_mention_of_its_name_is_not_the_program)
{
	assert_false(names_include(process("man", "man mpv"), "mpv"));
	assert_false(names_include(process("sh", "sh -c mpv"), "mpv"));
	assert_false(names_include(process("shred", "shred mpv"), "mpv"));
	assert_false(names_include(process("python3", "python3 fetch.py mpv"), "mpv"));
	assert_false(names_include(process("mpv2", "mpv2"), "mpv"));
	assert_false(
		names_include(process("a-long-script-other", "a-long-script-other"), "a-long-script-name"));
}

TEST(a_name_that_was_cut_short_is_made_whole)
{
	assert_string_equal(names_main(process("a-long-program-name", "/bin/a-long-program-name -v")),
			    "a-long-program-name");
	assert_string_equal(names_main(process("tv.py", "python3 tv.py")), "tv.py");
}

TEST(they_are_read_from_proc)
{
	struct names names;

	names_read(&names, getpid());
	assert_true(names_include(&names, "platform-names"));
	names_read(&names, -1);
	assert_string_equal(names_main(&names), "");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_program_is_found_however_it_was_started),
		cmocka_unit_test(a_mention_of_its_name_is_not_the_program),
		cmocka_unit_test(a_name_that_was_cut_short_is_made_whole),
		cmocka_unit_test(they_are_read_from_proc),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
