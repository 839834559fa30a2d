// SPDX-License-Identifier: GPL-2.0-only
/* How every command reports a failure or a wrong option. */
#include <errno.h>
#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "gracectl.h"
#include "text/escape.h"

int complain(int status, const char *format, ...)
{
	char line[1024], escaped[2048];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
	fflush(stdout);
	fprintf(stderr, "gracectl: %s\n", escape_text(escaped, sizeof(escaped), line));
	return status;
}

int bad_option(int flag, char **argv)
{
	const char *option = argv[optind - 1];
	char letter[] = { '-', (char)optopt, 0 };

	/* Within a group such as -xy, optind has not moved on yet. */
	if (optopt && strncmp(option, "--", 2) != 0)
		option = letter;
	return complain(EXIT_USAGE,
			flag == ':' ? "%s needs a value: see gracectl %s --help"
				    : "%s is not an option here: see gracectl %s --help",
			option, argv[0]);
}

int parse_json_option(int argc, char **argv, bool *ret_json)
{
	static const struct option options[] = { { "json", no_argument, NULL, 'j' }, {} };
	int flag;

	*ret_json = false;
	while ((flag = getopt_long(argc, argv, ":", options, NULL)) >= 0) {
		if (flag != 'j') {
			bad_option(flag, argv);
			return -EINVAL;
		}
		*ret_json = true;
	}
	return optind;
}
