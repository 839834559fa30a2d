// SPDX-License-Identifier: GPL-2.0-only
/* gracectl status */
#include <stdint.h>
#include <stdlib.h>

#include "connection.h"
#include "gracectl.h"
#include "view.h"

int command_status(int argc, char **argv)
{
	struct terminal terminal = standard_terminal();
	AUTO_JSON *status = NULL;
	bool json;
	int operand = parse_json_option(argc, argv, &json);

	if (operand < 0)
		return EXIT_USAGE;
	if (operand < argc)
		return complain(EXIT_USAGE, "status takes no task: try gracectl show %s", argv[operand]);
	if (call_daemon_once("Status", NULL, &status) < 0)
		return EXIT_FAILURE;
	if (json)
		return print_json(status);
	view_machine(&terminal, status);
	view_cpus(&terminal, status, 0);
	view_tasks(&terminal, status, 0, SIZE_MAX);
	return EXIT_SUCCESS;
}
