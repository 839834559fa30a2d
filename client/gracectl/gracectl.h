/* SPDX-License-Identifier: GPL-2.0-only */
/* The commands. Each takes its own arguments, with argv[0] its name, and returns the exit status. */
#pragma once

#define EXIT_USAGE 2

int command_status(int argc, char **argv);
int command_top(int argc, char **argv);
int command_show(int argc, char **argv);
int command_trace(int argc, char **argv);
int command_policy(int argc, char **argv);
int command_attach(int argc, char **argv);
int command_detach(int argc, char **argv);
int command_run(int argc, char **argv);
int command_plan(int argc, char **argv);
int command_doctor(int argc, char **argv);
int command_calibrate(int argc, char **argv);
