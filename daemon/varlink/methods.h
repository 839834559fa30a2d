/* SPDX-License-Identifier: GPL-2.0-only */
/* Routes each call: who may make it, and what it costs them. */
#pragma once

#include <systemd/sd-varlink.h>

#include "varlink/context.h"

/* The context must outlive the server. */
int methods_bind(sd_varlink_server *server, struct method_context *context);
