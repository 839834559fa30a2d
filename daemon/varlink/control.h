/* SPDX-License-Identifier: GPL-2.0-only */
/* The administrators' calls. */
#pragma once

#include "varlink/connection.h"
#include "varlink/context.h"

int method_set_policy(const struct method_context *context, struct connection *c,
		      sd_json_variant *parameters);
int method_attach(const struct method_context *context, struct connection *c, sd_json_variant *parameters);
int method_detach(const struct method_context *context, struct connection *c, sd_json_variant *parameters);
