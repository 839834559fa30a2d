// SPDX-License-Identifier: GPL-2.0-only
#include "text/config.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "scratch.h"

static struct config config;

static int load(const char *text)
{
	put_file("etc/graced.conf", text);
	return config_load(&config, "etc/graced.conf", &problem);
}

static void assert_defaults(void)
{
	assert_near(config.max_utilization, 0.9, 1e-15);
	assert_near(config.user_share, 0.75, 0);
	assert_string_equal(speed_policy_name(config.speed_policy), "proactive");
	assert_true(config.inheritance && config.learning && config.stored_profiles);
	assert_int_equal(config.governor, GOVERNOR_AUTO);
	assert_true(!config.admin_group[0] && !config.power_table[0]);
}

TEST(an_empty_file_gives_the_defaults)
{
	assert_int_equal(load(""), 0);
	assert_defaults();
	assert_int_equal(config.rule_count, 0);
}

TEST(the_installed_file_shows_the_defaults)
{
	FILE *in = fopen(source_path("conf/graced.conf"), "re");
	char text[8192] = "", line[256];

	assert_int_equal(config_load(&config, source_path("conf/graced.conf"), &problem), 0);
	assert_int_equal(config.rule_count, 0);
	while (in && fgets(line, sizeof(line), in))
		snprintf(text + strlen(text), sizeof(text) - strlen(text), "%s",
			 line + (line[0] == '#' && line[1] > ' '));
	if (in)
		fclose(in);
	assert_int_equal(load(text), 0);
	assert_defaults();
	assert_int_equal(config.rule_count, 1);
	assert_int_equal(config.rules[0].period_ns, 0);
	assert_near(config.rules[0].target, GRACE_DEFAULT_TARGET, 1e-15);
}

TEST(every_way_of_saving_reads_the_same)
{
	static const char text[] =
		"[Scheduler]\nMAX_UTILIZATION = 80%\nuser-share=0.5\nspeed_policy = Proactive-Ideal\n"
		"inheritance = NO\nlearning = off\nstored_profiles : false\nadmin_group = \"Wheel\"\n"
		"[ cpufreq ]\ngovernor = FORCE\npower_table = /a#b;c\n"
		"[PROGRAM Mpv]\nfps = 25\ntarget = 99%\n[program vlc]\n";

	for (unsigned way = 0; put_saved_as("graced.conf", text, way); way++) {
		if (config_load(&config, "graced.conf", &problem) < 0)
			fail_msg("way %u: %s", way, problem.text);
		assert_near(config.max_utilization, 0.8, 1e-15);
		assert_near(config.user_share, 0.5, 0);
		assert_int_equal(config.speed_policy, SPEED_PROACTIVE_IDEAL);
		assert_false(config.inheritance || config.learning || config.stored_profiles);
		assert_string_equal(config.admin_group, "Wheel");
		assert_int_equal(config.governor, GOVERNOR_FORCE);
		assert_string_equal(config.power_table, "/a#b;c");
		assert_int_equal(config.rule_count, 2);
		assert_string_equal(config.rules[0].program, "Mpv");
		assert_int_equal(config.rules[0].period_ns, 40 * NS_PER_MS);
		assert_near(config.rules[0].target, 0.99, 1e-15);
		assert_string_equal(config.rules[1].program, "vlc");
	}
}

TEST(values_and_names_pass_the_limits_of_inih)
{
	char text[8192];

	for (int length = 150; length < 4000; length += length < 250 ? 1 : 500) {
		snprintf(text, sizeof(text), "[cpufreq]\npower_table = /%0*d\n[program %063d]\n", length, 7,
			 7);
		assert_int_equal(load(text), 0);
		assert_int_equal(strlen(config.power_table), length + 1);
		assert_int_equal(strlen(config.rules[0].program), 63);
	}
}

TEST(faults_give_the_file_the_line_and_the_cause)
{
	static const char *const cases[][2] = {
		{ "[scheduler]\n\nmax_utilisation = 90%",
		  "graced.conf:3: unknown key \"max_utilisation\": did you mean max_utilization?" },
		{ "[schedular]", ":1: unknown section \"schedular\": did you mean scheduler?" },
		{ "[x]", "use scheduler, cpufreq, discovery or program" },
		{ "[scheduler]\ngovernor = auto", ":2: governor is out of place: put it under [cpufreq]" },
		{ "colour = red", ":1: \"colour\" is in no section" },
		{ "[scheduler]\r\nlearning\r\nlearning = no", ":2: \"learning\" is no setting" },
		{ "[scheduler]\nlearning yes", ":2: \"learning yes\" is no setting" },
		{ "[scheduler", ":1: \"[scheduler\" is no heading" },
		{ "[scheduler x]", "takes no name" },
		{ "[program]", "needs a name" },
		{ "[program /usr/bin/mpv]", "without the folder" },
		{ "[scheduler]\nuser_share = 75", ":2: user_share is \"75\": give a share" },
		{ "[scheduler]\nspeed_policy = reactiv", "did you mean reactive?" },
		{ "[cpufreq]\ngovernor = schedutil", "use auto, keep or force" },
		{ "[scheduler]\nlearning = \033[2J", "\"\\x1b[2J\": give yes or no" },
		{ "[program a]\nfps = 0", "from 0.1 to 1000" },
		{ "[program a]\nperiod = 40", "such as 40ms" },
	};

	for (size_t i = 0; i < COUNT(cases); i++) {
		assert_int_equal(load(cases[i][0]), -EINVAL);
		assert_problem_says(cases[i][1]);
	}
}

TEST(what_is_no_text_file_is_refused)
{
	assert_int_equal(config_load(&config, "absent.conf", &problem), -ENOENT);
	assert_problem_says("absent.conf: cannot read it");
	assert_int_equal(config_load(&config, ".", &problem), -EISDIR);
	assert_int_equal(load("\xff\xfe\x41"), -EILSEQ);
	assert_problem_says("save it as UTF-8");
}

TEST(drop_ins_amend_in_order)
{
	put_file("etc/graced.conf.d/20-b.conf",
		 "[scheduler]\nuser_share = 20%\n[program mpv]\nperiod = 20ms\n");
	put_file("etc/graced.conf.d/10-a.conf",
		 "[scheduler]\nuser_share = 10%\n[cpufreq]\npower_table = t.txt\n");
	put_file("etc/graced.conf.d/30-c.conf.bak", "rubbish");
	assert_int_equal(load("[program mpv]\ntarget = 0.5\n"), 0);
	assert_near(config.user_share, 0.2, 1e-15);
	assert_string_equal(config.power_table, "etc/graced.conf.d/t.txt");
	assert_int_equal(config.rule_count, 1);
	assert_int_equal(config.rules[0].period_ns, 20 * NS_PER_MS);
	assert_near(config.rules[0].target, 0.5, 0);

	put_file("etc/graced.conf.d/15-bad.conf", "\nrubbish");
	assert_int_equal(load(""), -EINVAL);
	assert_problem_says("15-bad.conf:2:");
}

TEST(discovery_can_be_forbidden)
{
	assert_int_equal(load("[program a]\n[program b]\nreserve = no\n"), 0);
	assert_true(config.discovery && !config.rules[0].forbids && config.rules[1].forbids);
	assert_int_equal(load("[discovery]\nauto = off\n"), 0);
	assert_false(config.discovery);
	assert_int_equal(load("[program a]\nreserve = auto\n"), -EINVAL);
	assert_problem_says("yes or no");
}

TEST(rules_are_bounded)
{
	char text[8192] = "";

	for (int i = 0; i <= GRACE_RULES_MAX; i++)
		snprintf(text + strlen(text), sizeof(text) - strlen(text), "[program p%d]\n", i);
	assert_int_equal(load(text), -E2BIG);
	assert_problem_says(":257: too many programs");
}

TEST(a_rule_may_give_a_queue)
{
	assert_int_equal(load("[program a]\nqueue = 8\n[program b]\nqueue = 8\nqueue = Auto\n[program c]\n"),
			 0);
	assert_true(config.rules[0].queue == 8 && !config.rules[1].queue && !config.rules[2].queue);
	assert_true(load("[program a]\nqueue = 0\n") < 0);
	assert_true(load("[program a]\nqueue = 65\n") < 0);
	assert_true(load("[program a]\nqueue = 2.5\n") < 0);
	assert_problem_says("from 1 to 64");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCRATCH_TEST(an_empty_file_gives_the_defaults),
		SCRATCH_TEST(the_installed_file_shows_the_defaults),
		SCRATCH_TEST(every_way_of_saving_reads_the_same),
		SCRATCH_TEST(values_and_names_pass_the_limits_of_inih),
		SCRATCH_TEST(faults_give_the_file_the_line_and_the_cause),
		SCRATCH_TEST(what_is_no_text_file_is_refused),
		SCRATCH_TEST(drop_ins_amend_in_order),
		SCRATCH_TEST(discovery_can_be_forbidden),
		SCRATCH_TEST(rules_are_bounded),
		cmocka_unit_test(a_rule_may_give_a_queue),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
