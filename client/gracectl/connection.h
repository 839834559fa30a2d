/* SPDX-License-Identifier: GPL-2.0-only */
/* Calls to graced. On failure these have told the user why, in one line. */
#pragma once

#include <systemd/sd-varlink.h>

#include "grace/limits.h"

/* A graced that is stopped or stuck still takes connections. */
#define ANSWER_TIMEOUT_US 5000000

#define AUTO_LINK __attribute__((cleanup(sd_varlink_close_unrefp))) sd_varlink
#define AUTO_JSON __attribute__((cleanup(sd_json_variant_unrefp))) sd_json_variant

/* Connects to $GRACE_SOCKET, or the default. */
int connect_daemon(sd_varlink **ret);

/* Calls a method by its short name, such as "Status". The caller owns the reply; ret_reply may be NULL. */
int call_daemon(sd_varlink *link, const char *method, sd_json_variant *parameters,
		sd_json_variant **ret_reply);

/* The same on a connection of its own. */
int call_daemon_once(const char *method, sd_json_variant *parameters, sd_json_variant **ret_reply);

/* Puts an error reply into words. Returns -EREMOTEIO. */
int report_error(const char *error_id, sd_json_variant *parameters);

/* Prints a reply: indented for a terminal, on one line otherwise. Returns the exit status. */
int print_json(sd_json_variant *reply);
