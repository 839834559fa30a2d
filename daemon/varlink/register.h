/* SPDX-License-Identifier: GPL-2.0-only */
/* The calls that make a reservation and give it threads. */
#pragma once

#include "varlink/connection.h"
#include "varlink/context.h"

int method_register(const struct method_context *context, struct connection *c, sd_json_variant *parameters);
int method_adopt(const struct method_context *context, struct connection *c, sd_json_variant *parameters);
int method_add_thread(const struct method_context *context, struct connection *c,
		      sd_json_variant *parameters);
int method_remove_thread(const struct method_context *context, struct connection *c,
			 sd_json_variant *parameters);
