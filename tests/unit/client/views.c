// SPDX-License-Identifier: GPL-2.0-only
/* What gracectl draws, at every width and with hostile names. */
#include <locale.h>
#include <string.h>

#include "unit.h"
#include "view.h"

#define JSON(...) #__VA_ARGS__

// clang-format off
static const char status_reply[] = JSON({
	"attached": true, "speed_control": false, "speed_control_reason": "there is no cpufreq driver: load one",
	"speed_policy": "proactive", "policy": "lifetime", "power_source": "assumed", "utility": 5.1,
	"lifetime": { "asked_s": 9000, "expected_s": 5400, "longest_s": 5400, "reachable": false },
	"battery": { "on_mains": false, "energy_wh": 12.5, "percent": 25, "power_w": null },
	"cpus": [{ "cpu": 0, "speed_khz": 1284000, "reserved": 0.5 }, { "cpu": 1, "speed_khz": 0, "reserved": 0 }],
	"tasks": [
		{ "id": 1, "name": "player", "tid": 4242, "uid": 1000, "state": "reserved", "cpu": 0, "level": "full",
		  "period_ns": 33333333, "budget_cycles": 12770000, "target": 0.95, "speed_khz": 1284000,
		  "jobs": 200, "missed": 10 },
		{ "id": 2, "name": "\u001b]0;x\u0007\n\u202e%s%n", "tid": 7, "uid": 0, "state": "reserved", "cpu": 1,
		  "level": "\u6620\u753b\u6620\u753b\u6620\u753b\u6620\u753b\u6620\u753b", "period_ns": 1000000,
		  "budget_cycles": 999, "target": 0.95, "speed_khz": 0, "jobs": 100, "missed": 6 },
		{ "id": 3, "name": "yes", "tid": 8, "uid": 0, "state": "released", "cpu": null, "level": "auto" }]
});

static const char show_reply[] = JSON({
	"task": { "id": 1, "name": "a\u001b[2Jb", "state": "reserved", "level_index": 1, "budget_cycles": 2500000,
		  "period_ns": 40000000, "target": 0.95 },
	"levels": [{ "name": "full", "utility": 2.6, "period_ns": 40000000, "cycles": 0, "source": "unknown" },
		   { "name": "low", "utility": 2.2, "period_ns": 40000000, "cycles": 2500000, "source": "learned" }],
	"histogram": [{ "up_to_cycles": 1000000, "jobs": 0 }, { "up_to_cycles": 2000000, "jobs": 1000 },
		      { "up_to_cycles": 3000000, "jobs": 500 }, { "up_to_cycles": 4000000, "jobs": 1 }],
	"predictor": "size",
	"schedule": [{ "from_cycles": 0, "speed_khz": 300000 }, { "from_cycles": 1500000, "speed_khz": 1200000 }]
});

static const char threaded_status_reply[] = JSON({
	"cpus": [{ "cpu": 0, "core": 0, "reserved": 0.5 }, { "cpu": 1, "core": 0 }, { "cpu": 2, "core": 2 }],
	"tasks": [{ "id": 1, "name": "wide", "state": "reserved", "level": "full", "cpu": 2, "parallelism": 3.62,
		    "servers": [{ "cpu": 2 }, { "cpu": 0 }, { "cpu": 1 }, { "cpu": 6 }, { "cpu": -1 }, { "cpu": 99999 }] },
		  { "id": 2, "name": "new", "state": "probing", "cpu": null, "parallelism": null, "servers": [] }]
});

static const char threaded_show_reply[] = JSON({
	"task": { "state": "reserved", "cpu": 2, "parallelism": 1.8, "critical_path_cycles": 14000000,
		  "servers": [{ "cpu": 2, "budget_cycles": 20000000 }, { "cpu": 3, "budget_cycles": 5000000 }] }
});
// clang-format on

static void view_everything(const struct terminal *terminal, sd_json_variant *status)
{
	view_machine(terminal, status);
	view_cpus(terminal, status, 8);
	view_tasks(terminal, status, 0, SIZE_MAX);
}

static char *draw(void (*view)(const struct terminal *, sd_json_variant *), const char *json,
		  struct terminal terminal)
{
	static char text[16384];
	sd_json_variant *reply;

	assert_int_equal(sd_json_parse(json, 0, &reply, NULL, NULL), 0);
	terminal.out = fmemopen(text, sizeof(text), "w");
	assert_non_null(terminal.out);
	view(&terminal, reply);
	fclose(terminal.out);
	sd_json_variant_unref(reply);
	return text;
}

static void assert_has(const char *text, const char *part)
{
	if (!strstr(text, part))
		fail_msg("\"%s\" is not in:\n%s", part, text);
}

static void assert_fits(char *text, unsigned columns)
{
	for (const char *line; (line = strsep(&text, "\n"));)
		if (text_width(line) > columns)
			fail_msg("wider than %u: %s", columns, line);
}

TEST(status_says_what_is_wrong)
{
	const char *text = draw(view_everything, status_reply, (struct terminal){});

	assert_has(text, "Speed: not controlled: there is no cpufreq driver: load one\n");
	assert_has(text, "asked to last 2h 30min more");
	assert_has(text, "out of reach: 1h 30min at the lowest levels");
	assert_has(text, "Battery: discharging, 25%, 12.5Wh left\n");
	assert_has(text, "25% of 2 CPUs");
	assert_has(text, "33.3ms   12.8M  1284MHz   200      10    5.0\n");
	assert_has(text, "(released)");
}

TEST(a_task_spans_cpus)
{
	const char *text = draw(view_everything, threaded_status_reply, (struct terminal){});

	assert_has(text, "  CPU  PAR  LEVEL");
	assert_has(text, "  0-2,6  3.6  full");
	assert_has(text, "  -    -  (probing)");
	assert_has(text, "of 3 CPUs in 2 cores,");
	assert_has(text, "cpu1 core0   [");

	text = draw(view_task, threaded_show_reply, (struct terminal){});
	assert_has(text, "State: reserved on CPUs 2-3\n");
	assert_has(text, "Parallel: 1.8 threads");
	assert_has(text, "Path: 14M cycles");
	assert_has(text, "Server: 20M cycles on CPU 2\n");
	assert_has(text, "Server: 5M cycles on CPU 3\n");
}

TEST(an_older_daemon_tells_of_one_cpu)
{
	const char *text = draw(view_everything, status_reply, (struct terminal){});

	assert_has(text, "1000    0    -  full");
	assert_has(text, "cpu1 [");
	text = draw(view_task, JSON({ "task" : { "state" : "reserved", "cpu" : 1 } }), (struct terminal){});
	assert_has(text, "State: reserved on CPU 1\n");
	assert_null(strstr(text, "Parallel"));
	assert_null(strstr(text, "Path"));
}

TEST(names_stay_text)
{
	const char *text = draw(view_everything, status_reply, (struct terminal){});

	assert_null(strpbrk(text, "\033\a"));
	assert_has(text, "\\x1b]0;x\\x07\\x0a\\xe2\\x80\\xae%s%n");
	assert_has(draw(view_task, show_reply, (struct terminal){}), "Task: a\\x1b[2Jb (ID 1)");
}

TEST(only_a_broken_target_is_red)
{
	const char *text = draw(view_everything, status_reply, (struct terminal){ .color = true });

	assert_has(text, "\033[1;31m6.0\033[0m");
	assert_has(text, " 5.0\n");
}

TEST(every_width_fits)
{
	for (unsigned columns = 20; columns <= 140; columns++) {
		const struct terminal terminal = { .columns = columns, .unicode = true };

		assert_fits(draw(view_everything, status_reply, terminal), columns);
		assert_fits(draw(view_task, show_reply, terminal), columns);
		assert_fits(draw(view_everything, threaded_status_reply, terminal), columns);
		assert_fits(draw(view_task, threaded_show_reply, terminal), columns);
	}
}

TEST(a_narrow_table_keeps_what_matters)
{
	const char *text = draw(view_everything, status_reply, (struct terminal){ .columns = 40 });

	assert_has(text, "\nID  NAME           LEVEL          MISS%\n");
	assert_has(text, "~");
}

TEST(charts_are_to_scale)
{
	const char *text = draw(view_task, show_reply, (struct terminal){ .columns = 36 });

	assert_has(text, "cycles\n"
			 "   to    2M ########    1000\n"
			 "   to    3M ####         500 budget\n"
			 "   to    4M #              1\n");
	assert_has(text, " from     0 ##        300MHz\n"
			 " from  1.5M ######## 1200MHz\n");
	assert_has(text, "*  low");
}

TEST(empty_replies_are_drawn)
{
	assert_has(draw(view_everything, "{}", (struct terminal){}), "Tasks: none");
	assert_has(draw(view_task, "{}", (struct terminal){}), "No job has ended yet");
}

TEST(quantities_round_into_the_next_unit)
{
	assert_string_equal(cycles_in_words(999600).text, "1M");
	assert_string_equal(period_in_words(1e10).text, "10s");
	assert_string_equal(power_in_words(0.4124).text, "412mW");
	assert_string_equal(span_in_words(125).text, "2min 5s");
	assert_string_equal(span_in_words(3599).text, "1h");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(status_says_what_is_wrong),
		cmocka_unit_test(a_task_spans_cpus),
		cmocka_unit_test(an_older_daemon_tells_of_one_cpu),
		cmocka_unit_test(names_stay_text),
		cmocka_unit_test(only_a_broken_target_is_red),
		cmocka_unit_test(every_width_fits),
		cmocka_unit_test(a_narrow_table_keeps_what_matters),
		cmocka_unit_test(charts_are_to_scale),
		cmocka_unit_test(empty_replies_are_drawn),
		cmocka_unit_test(quantities_round_into_the_next_unit),
	};

	setlocale(LC_CTYPE, "C.UTF-8");
	return cmocka_run_group_tests(tests, NULL, NULL);
}
