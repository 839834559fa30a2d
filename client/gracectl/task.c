// SPDX-License-Identifier: GPL-2.0-only
#include "task.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "connection.h"
#include "gracectl.h"
#include "reply.h"

static bool task_matches(sd_json_variant *task, const char *key, const char *wanted)
{
	char number[32];

	snprintf(number, sizeof(number), "%lld", integer_of(task, key));
	return !strcmp(wanted, sd_json_variant_is_string(field_of(task, key)) ? text_of(task, key) : number);
}

static long long find_task(sd_json_variant *status, const char *wanted)
{
	for (const char *const *key = (const char *const[]){ "id", "tid", "name", NULL }; *key; key++) {
		unsigned matches = 0;
		long long id = 0;

		for (size_t i = 0; i < count_of(status, "tasks"); i++)
			if (task_matches(item_of(status, "tasks", i), *key, wanted)) {
				id = integer_of(item_of(status, "tasks", i), "id");
				matches++;
			}
		if (matches == 1)
			return id;
		if (matches)
			return complain(
				-ENOTUNIQ,
				"%u tasks match \"%s\": give an ID from gracectl status, such as %lld",
				matches, wanted, id);
	}
	return complain(-ESRCH, "no task has the ID, thread ID or name \"%s\": gracectl status lists them",
			wanted);
}

int call_for_task(int argc, char **argv, const char *method, bool *ret_json, sd_json_variant **ret_reply)
{
	AUTO_JSON *parameters = NULL;
	AUTO_JSON *status = NULL;
	AUTO_LINK *link = NULL;
	int operand = parse_json_option(argc, argv, ret_json);
	long long id;

	if (operand < 0)
		return EXIT_USAGE;
	if (operand != argc - 1)
		return complain(EXIT_USAGE,
				"%s takes one task: an ID, a thread ID or a name from gracectl status",
				argv[0]);
	if (connect_daemon(&link) < 0 || call_daemon(link, "Status", NULL, &status) < 0)
		return EXIT_FAILURE;
	id = find_task(status, argv[operand]);
	if (id < 0)
		return EXIT_FAILURE;
	if (sd_json_buildo(&parameters, SD_JSON_BUILD_PAIR_INTEGER("id", id)) < 0)
		return complain(EXIT_FAILURE, "out of memory");
	return call_daemon(link, method, parameters, ret_reply) < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
