/* SPDX-License-Identifier: GPL-2.0-only */
/* The daemon's replies, drawn for people. */
#pragma once

#include <systemd/sd-json.h>

#include "terminal.h"

/* Of a Status reply. */
void view_policy(const struct terminal *terminal, sd_json_variant *status);
void view_machine(const struct terminal *terminal, sd_json_variant *status);
void view_cpus(const struct terminal *terminal, sd_json_variant *status, unsigned lines_max);
void view_tasks(const struct terminal *terminal, sd_json_variant *status, size_t first, size_t count_max);

/* Of a Show reply. */
void view_task(const struct terminal *terminal, sd_json_variant *reply);

/* Of a History reply. */
void view_history(const struct terminal *terminal, sd_json_variant *history);

struct cpu_list {
	int count;
	char text[128]; /* such as 0-3,6 */
};

/* Of a Task. */
struct cpu_list task_cpus(sd_json_variant *task);
bool misses_are_known(sd_json_variant *task);
double missed_percent(sd_json_variant *task);
enum style missed_style(sd_json_variant *task);

/* Of a speed_source in a status. */
const char *speed_source_in_words(const char *source);
