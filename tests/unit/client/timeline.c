// SPDX-License-Identifier: GPL-2.0-only
/* The trace file is JSON, whatever the names, and says what the events said. */
#include "timeline.h"

#include <errno.h>
#include <string.h>

#include "connection.h"
#include "reply.h"
#include "unit.h"

#define NAME "\"},\n{\\"
#define YEAR_NS (365 * 86400 * NS_PER_S)

static void add_job(struct timeline *timeline, uint64_t begin_ns, uint64_t end_ns, uint64_t deadline_ns)
{
	AUTO_JSON *job = NULL;

	assert_true(sd_json_buildo(&job, SD_JSON_BUILD_PAIR_STRING("kind", "job"),
				   SD_JSON_BUILD_PAIR_STRING("name", NAME),
				   SD_JSON_BUILD_PAIR_STRING("level", "full"),
				   SD_JSON_BUILD_PAIR_UNSIGNED("begin_ns", begin_ns),
				   SD_JSON_BUILD_PAIR_UNSIGNED("time_ns", end_ns),
				   SD_JSON_BUILD_PAIR_UNSIGNED("deadline_ns", deadline_ns)) >= 0);
	assert_true(timeline_add(timeline, job) >= 0);
}

static sd_json_variant *only_event(sd_json_variant *file, const char *name)
{
	sd_json_variant *found = NULL;

	for (size_t i = 0; i < count_of(file, "traceEvents"); i++) {
		sd_json_variant *event = item_of(file, "traceEvents", i);

		if (!strcmp(text_of(event, "name"), name) ||
		    !strcmp(text_of(field_of(event, "args"), "name"), name)) {
			assert_null(found);
			found = event;
		}
	}
	assert_non_null(found);
	return found;
}

TEST(events_come_back)
{
	struct timeline timeline;
	AUTO_JSON *speed = NULL;
	AUTO_JSON *file = NULL;
	FILE *out = tmpfile();

	assert_non_null(out);
	assert_true(timeline_begin(&timeline, out) >= 0);
	add_job(&timeline, 1000, 9000, 9000);
	add_job(&timeline, YEAR_NS, YEAR_NS + 50000, YEAR_NS + 40000);
	assert_int_equal(sd_json_parse("{\"kind\":\"speed\",\"cpu\":3,\"time_ns\":2000,\"speed_khz\":828000}",
				       0, &speed, NULL, NULL),
			 0);
	assert_true(timeline_add(&timeline, speed) >= 0);
	assert_int_equal(timeline_end(&timeline), 0);
	assert_int_equal(timeline.missed, 1);

	assert_int_equal(fseek(out, 0, SEEK_SET), 0);
	assert_int_equal(sd_json_parse_file(out, NULL, 0, &file, NULL, NULL), 0);
	fclose(out);
	assert_string_equal(text_of(only_event(file, NAME), "name"), "process_name");
	assert_near(number_of(only_event(file, "met"), "ts"), 9, 1e-6);
	assert_near(number_of(only_event(file, "missed"), "ts"), YEAR_NS / 1e3 + 40, 0.5);
	assert_near(number_of(only_event(file, "cpu3"), "ts"), 2, 1e-6);
	assert_int_equal(integer_of(field_of(only_event(file, "cpu3"), "args"), "MHz"), 828);
}

TEST(a_job_shows_its_critical_path_if_known)
{
	struct timeline timeline;
	AUTO_JSON *job = NULL;
	char text[4096];
	FILE *out = fmemopen(text, sizeof(text), "w");

	if (!out)
		abort();
	assert_true(timeline_begin(&timeline, out) >= 0);
	add_job(&timeline, 1000, 9000, 9000);
	fflush(out);
	assert_non_null(strstr(text, "slack_us"));
	assert_null(strstr(text, "critical_path_cycles"));
	assert_int_equal(
		sd_json_parse("{\"kind\":\"job\",\"critical_path_cycles\":700}", 0, &job, NULL, NULL), 0);
	assert_true(timeline_add(&timeline, job) >= 0);
	fclose(out);
	assert_non_null(strstr(text, "\"critical_path_cycles\":700"));
}

TEST(a_full_disk_is_an_error)
{
	struct timeline timeline;
	FILE *out = fopen("/dev/full", "we");

	if (!out)
		abort();
	timeline_begin(&timeline, out);
	assert_int_equal(timeline_end(&timeline), -ENOSPC);
	fclose(out);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(events_come_back),
		cmocka_unit_test(a_job_shows_its_critical_path_if_known),
		cmocka_unit_test(a_full_disk_is_an_error),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
