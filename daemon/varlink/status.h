/* SPDX-License-Identifier: GPL-2.0-only */
/* The calls that describe the daemon and its reservations. */
#pragma once

#include "text/problem.h"
#include "varlink/connection.h"
#include "varlink/context.h"

int method_status(const struct method_context *context, struct connection *c, sd_json_variant *parameters);
int method_show(const struct method_context *context, struct connection *c, sd_json_variant *parameters);
int method_history(const struct method_context *context, struct connection *c, sd_json_variant *parameters);
int method_release(const struct method_context *context, struct connection *c, sd_json_variant *parameters);

/* The task that a call's `id` names, if it is the caller's to see. */
int find_task(const struct method_context *context, struct connection *c, sd_json_variant *parameters,
	      struct reservation **ret, struct problem *problem);
