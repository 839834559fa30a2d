// SPDX-License-Identifier: GPL-2.0-only
#include "varlink/request.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "scratch.h"

#define AUTO_JSON __attribute__((cleanup(sd_json_variant_unrefp))) sd_json_variant
#define NAME_63 "123456789012345678901234567890123456789012345678901234567890123"

/* JSON has no NaN, so these are the ways to send something that no range holds. */
static const char *const never_valid[] = {
	"-1",
	"-1e-9",
	"-9007199254740993",
	"-9223372036854775808",
	"18446744073709551615",
	"99999999999999999999999",
	"1e308",
	"\"NaN\"",
	"\"1\"",
	"true",
	"[1]",
	"{}",
};

static struct rule rule;
static struct level last_level;

static sd_json_variant *parse(const char *text)
{
	sd_json_variant *json = NULL;

	if (sd_json_parse(text, 0, &json, NULL, NULL) < 0)
		fail_msg("this is not JSON: %s", text);
	return json;
}

/* The object, with one field replaced. */
static sd_json_variant *edited(const char *object, const char *key, const char *value)
{
	AUTO_JSON *replacement = parse(value);
	sd_json_variant *json = parse(object);

	assert_true(sd_json_variant_set_field(&json, key, replacement) >= 0);
	return json;
}

static int rule_with(const char *key, const char *value)
{
	AUTO_JSON *json = edited("{\"name\":\"player\"}", key, value);

	return request_rule(json, &rule, &problem);
}

static int read_levels(sd_json_variant *json)
{
	struct level *levels = NULL;
	int count = request_levels(json, &levels, &problem);

	if (count > 0)
		last_level = levels[count - 1];
	free(levels);
	return count;
}

/* Only the last of the levels is edited. */
static int levels_with(unsigned count, const char *key, const char *value)
{
	static const char good[] =
		"{\"name\":\"low\",\"utility\":2.5,\"period_ns\":40000000,\"cycles\":7000}";
	AUTO_JSON *plain = parse(good), *last = edited(good, key, value), *list = NULL, *json = NULL;
	sd_json_variant *items[GRACE_LEVELS_MAX + 1];

	for (unsigned i = 0; i < count; i++)
		items[i] = i + 1 < count ? plain : last;
	assert_true(sd_json_variant_new_array(&list, items, count) >= 0);
	assert_true(sd_json_variant_set_field(&json, "levels", list) >= 0);
	return read_levels(json);
}

static void assert_level_refused(const char *key, const char *value, const char *words)
{
	if (levels_with(2, key, value) != -EINVAL)
		fail_msg("%s = %s is accepted", key, value);
	assert_problem_says(words);
}

static void assert_rule_refused(const char *key, const char *value, const char *words)
{
	if (rule_with(key, value) != -EINVAL)
		fail_msg("%s = %s is accepted", key, value);
	assert_problem_says(words);
}

TEST(a_good_request_is_read_whole)
{
	assert_int_equal(rule_with("target", "null"), 0);
	assert_string_equal(rule.program, "player");
	assert_true(rule.target == GRACE_DEFAULT_TARGET && !rule.period_ns);
	assert_true(!rule_with("target", "0.5") && rule.target == 0.5);
	assert_true(!rule_with("period_ns", "4e7") && rule.period_ns == 40 * NS_PER_MS);

	assert_int_equal(levels_with(2, "name", "\"high\""), 2);
	assert_string_equal(last_level.name, "high");
	assert_true(last_level.utility == 2.5 && last_level.period_ns == 40 * NS_PER_MS);
	assert_true(last_level.declared_cycles == 7000 && last_level.source == SOURCE_UNKNOWN);
}

TEST(each_limit_is_inclusive_and_exact)
{
	static const struct {
		const char *key, *inside, *outside, *words;
	} limits[] = {
		{ "period_ns", "1000000", "999999", "from 1 ms to 10 s" },
		{ "period_ns", "10000000000", "10000000001", "from 1 ms to 10 s" },
		{ "cycles", "0", "-1", "cycles must be" },
		{ "cycles", "1000000000000", "1000000000001", "cycles must be" },
		{ "utility", "0", "-0.001", "a utility must be" },
		{ "utility", "1000000000", "1000000001", "a utility must be" },
		{ "name", "\"a\"", "\"\"", "from 1 to 63 bytes" },
		{ "name", "\"" NAME_63 "\"", "\"" NAME_63 "4\"", "from 1 to 63 bytes" },
	};

	for (unsigned i = 0; i < COUNT(limits); i++) {
		assert_int_equal(levels_with(1, limits[i].key, limits[i].inside), 1);
		assert_level_refused(limits[i].key, limits[i].outside, limits[i].words);
	}
	assert_int_equal(rule_with("target", "1"), 0);
	assert_rule_refused("target", "1.0001", "at most 1");
	assert_rule_refused("target", "0", "above 0");
	assert_rule_refused("period_ns", "0", "from 1 ms to 10 s");
	assert_rule_refused("name", "\"" NAME_63 "4\"", "from 1 to 63 bytes");

	assert_int_equal(levels_with(GRACE_LEVELS_MAX, "cycles", "1"), GRACE_LEVELS_MAX);
	assert_int_equal(levels_with(GRACE_LEVELS_MAX + 1, "cycles", "1"), -EINVAL);
	assert_problem_says("from 1 to 512 levels, not 513");
	assert_int_equal(levels_with(0, "cycles", "1"), -EINVAL);
}

TEST(no_field_takes_a_negative_an_overflow_or_a_non_number)
{
	static const char *const keys[] = { "utility", "cycles", "period_ns" };

	for (unsigned i = 0; i < COUNT(never_valid); i++) {
		for (unsigned key = 0; key < COUNT(keys); key++)
			assert_level_refused(keys[key], never_valid[i], "must be");
		assert_rule_refused("target", never_valid[i], "a target must be");
		assert_rule_refused("period_ns", never_valid[i], "a period must be");
	}
	/* sd-json turns what a double cannot hold into null. */
	for (unsigned key = 0; key < COUNT(keys); key++) {
		assert_level_refused(keys[key], "1e999", "must be");
		assert_level_refused(keys[key], "null", "must be");
	}
}

TEST(a_request_of_the_wrong_shape_is_refused)
{
	static const char *const shapes[] = { "null",
					      "7",
					      "[]",
					      "{}",
					      "{\"name\":7,\"levels\":{}}",
					      "{\"name\":null,\"levels\":[null]}",
					      "{\"levels\":[[]]}" };

	for (unsigned i = 0; i < COUNT(shapes); i++) {
		AUTO_JSON *json = parse(shapes[i]);

		assert_int_equal(request_rule(json, &rule, &problem), -EINVAL);
		assert_int_equal(read_levels(json), -EINVAL);
	}
}

TEST(a_queue_is_held_to_its_limits)
{
	assert_int_equal(rule_with("queue", "64"), 0);
	assert_int_equal(rule.queue, 64);
	assert_int_equal(rule_with("queue", "null"), 0);
	assert_int_equal(rule.queue, 0);
	assert_int_equal(rule_with("queue", "0"), -EINVAL);
	assert_int_equal(rule_with("queue", "65"), -EINVAL);
	for (size_t i = 0; i < sizeof(never_valid) / sizeof(*never_valid); i++)
		assert_int_equal(rule_with("queue", never_valid[i]), -EINVAL);
	assert_problem_says("from 1 to 64");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_good_request_is_read_whole),
		cmocka_unit_test(each_limit_is_inclusive_and_exact),
		cmocka_unit_test(no_field_takes_a_negative_an_overflow_or_a_non_number),
		cmocka_unit_test(a_request_of_the_wrong_shape_is_refused),
		cmocka_unit_test(a_queue_is_held_to_its_limits),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
