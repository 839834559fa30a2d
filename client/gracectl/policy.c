// SPDX-License-Identifier: GPL-2.0-only
/* The administrator's commands: gracectl policy, attach and detach. */
#include <stdlib.h>
#include <string.h>

#include "connection.h"
#include "gracectl.h"
#include "reply.h"
#include "text/units.h"
#include "view.h"

/* So that "until 6 pm" and "lifetime 2h 30min" need no quotes. */
static void join_words(char *text, size_t size, char **words)
{
	size_t length = 0;

	for (*text = 0; *words && length < size; words++)
		length += snprintf(text + length, size - length, "%s%s", length ? " " : "", *words);
}

static int parse_lifetime(char **words, uint64_t *ret_s)
{
	uint64_t lifetime_ns;
	char text[256];

	join_words(text, sizeof(text), words + 1);
	if (!strcmp(words[0], "until")) {
		if (parse_time_of_day(text, time(NULL), ret_s) < 0)
			return complain(EXIT_USAGE,
					"\"%s\" is not a time of day: write it like 18:30 or 6:30pm", text);
	} else if (!strcmp(words[0], "lifetime")) {
		if (parse_duration(text, &lifetime_ns) < 0)
			return complain(EXIT_USAGE, "\"%s\" is not a duration: write it like 2h30m or 90min",
					text);
		*ret_s = lifetime_ns / NS_PER_S;
	} else {
		return complain(EXIT_USAGE,
				"there is no policy \"%s\": use max-utility, lifetime 2h30m or until 18:30",
				words[0]);
	}
	if (*ret_s < GRACE_LIFETIME_MIN_S || *ret_s > GRACE_LIFETIME_MAX_S)
		return complain(EXIT_USAGE, "that is %s from now: ask for %s to %s",
				span_in_words(*ret_s).text, span_in_words(GRACE_LIFETIME_MIN_S).text,
				span_in_words(GRACE_LIFETIME_MAX_S).text);
	return EXIT_SUCCESS;
}

static int set_policy(char **words)
{
	AUTO_JSON *parameters = NULL;
	AUTO_JSON *reply = NULL;
	sd_json_variant *lifetime;
	uint64_t lifetime_s = 0;

	if (strcmp(words[0], "max-utility") != 0) {
		if (parse_lifetime(words, &lifetime_s) != EXIT_SUCCESS)
			return EXIT_USAGE;
	} else if (words[1]) {
		return complain(EXIT_USAGE, "max-utility takes no value: leave out \"%s\"", words[1]);
	}
	if (sd_json_buildo(&parameters,
			   SD_JSON_BUILD_PAIR_STRING("policy", lifetime_s ? "lifetime" : words[0]),
			   SD_JSON_BUILD_PAIR_CONDITION(lifetime_s > 0, "lifetime_s",
							SD_JSON_BUILD_UNSIGNED(lifetime_s)),
			   SD_JSON_BUILD_PAIR_CONDITION(!strcmp(words[0], "until"), "wall_clock",
							SD_JSON_BUILD_BOOLEAN(true))) < 0)
		return complain(EXIT_FAILURE, "out of memory");
	if (call_daemon_once("SetPolicy", parameters, &reply) < 0)
		return EXIT_FAILURE;

	lifetime = field_of(reply, "lifetime");
	if (lifetime && !flag_of(lifetime, "reachable"))
		complain(0, "the battery cannot last %s: at the lowest levels, which now apply, it lasts %s",
			 span_in_words(lifetime_s).text,
			 span_in_words(integer_of(lifetime, "longest_s")).text);
	return EXIT_SUCCESS;
}

int command_policy(int argc, char **argv)
{
	struct terminal terminal = standard_terminal();
	AUTO_JSON *status = NULL;
	int r = argc > 1 ? set_policy(argv + 1) : EXIT_SUCCESS;

	if (r != EXIT_SUCCESS)
		return r;
	if (call_daemon_once("Status", NULL, &status) < 0)
		return EXIT_FAILURE;
	view_policy(&terminal, status);
	return EXIT_SUCCESS;
}

static int call_without_arguments(int argc, char **argv, const char *method)
{
	if (argc > 1)
		return complain(EXIT_USAGE, "%s takes no arguments: leave out \"%s\"", argv[0], argv[1]);
	return call_daemon_once(method, NULL, NULL) < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

int command_attach(int argc, char **argv)
{
	return call_without_arguments(argc, argv, "Attach");
}

int command_detach(int argc, char **argv)
{
	return call_without_arguments(argc, argv, "Detach");
}
