/* SPDX-License-Identifier: GPL-2.0-only */
/* Update and Watch: a running program alters what it offers, and hears which level it has. */
#pragma once

#include "reservation.h"
#include "varlink/connection.h"
#include "varlink/context.h"

int method_update(const struct method_context *context, struct connection *c, sd_json_variant *parameters);
int method_watch(const struct method_context *context, struct connection *c, sd_json_variant *parameters);

/* Sends its level to each connection that watches it. If it `ends`, so do their calls. */
void watchers_tell(const struct connection_pool *pool, const struct reservation *reservation, bool ends);
