/* SPDX-License-Identifier: GPL-2.0-only */
/* Commands of the form [--json] TASK. */
#pragma once

#include <stdbool.h>
#include <systemd/sd-json.h>

/* Finds the task by its ID, thread ID or name, and calls the method with its ID. Returns the exit status. */
int call_for_task(int argc, char **argv, const char *method, bool *ret_json, sd_json_variant **ret_reply);
