// SPDX-License-Identifier: GPL-2.0-only
/* gracectl show and history */
#include <stdlib.h>

#include "connection.h"
#include "gracectl.h"
#include "task.h"
#include "view.h"

int command_show(int argc, char **argv)
{
	struct terminal terminal = standard_terminal();
	AUTO_JSON *reply = NULL;
	bool json;
	int status = call_for_task(argc, argv, "Show", &json, &reply);

	if (status != EXIT_SUCCESS)
		return status;
	if (json)
		return print_json(reply);
	view_task(&terminal, reply);
	return EXIT_SUCCESS;
}

int command_history(int argc, char **argv)
{
	struct terminal terminal = standard_terminal();
	AUTO_JSON *reply = NULL;
	bool json;
	int operand = parse_json_option(argc, argv, &json);

	if (operand < 0)
		return EXIT_USAGE;
	if (operand < argc)
		return complain(EXIT_USAGE, "history takes no arguments: leave out \"%s\"", argv[operand]);
	if (call_daemon_once("History", NULL, &reply) < 0)
		return EXIT_FAILURE;
	if (json)
		return print_json(reply);
	view_history(&terminal, reply);
	return EXIT_SUCCESS;
}
