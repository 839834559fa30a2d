/* SPDX-License-Identifier: GPL-2.0-only */
/* The commands. Each takes its own arguments, with argv[0] its name, and returns the exit status. */
#pragma once

#include <stdbool.h>

#define EXIT_USAGE 2

int command_status(int argc, char **argv);
int command_top(int argc, char **argv);
int command_show(int argc, char **argv);
int command_history(int argc, char **argv);
int command_trace(int argc, char **argv);
int command_policy(int argc, char **argv);
int command_attach(int argc, char **argv);
int command_detach(int argc, char **argv);
int command_run(int argc, char **argv);
int command_adopt(int argc, char **argv);
int command_release(int argc, char **argv);
int command_plan(int argc, char **argv);
int command_doctor(int argc, char **argv);
int command_calibrate(int argc, char **argv);

/* Says "gracectl: ..." on standard error, with control characters escaped, and returns status. */
int complain(int status, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* For the '?' and ':' of a getopt_long() whose options start with ':'. Returns EXIT_USAGE. */
int bad_option(int flag, char **argv);

/* For commands whose only option is --json. Returns the index of the first operand, or -EINVAL once it has
 * complained. */
int parse_json_option(int argc, char **argv, bool *ret_json);
