/* SPDX-License-Identifier: GPL-2.0-only */
/* The Varlink service: its socket, and all that the manager needs of this folder. */
#pragma once

#include "reservation.h"
#include "varlink/context.h"

struct service;

int service_new(struct service **ret, sd_event *event, const struct method_context *context,
		struct problem *problem);
void service_free(struct service *s);

/* Passes a SCHEDULER_JOB or SCHEDULER_SPEED event to the clients that trace. */
void service_trace(struct service *s, const struct scheduler_event *event);

/* False for a reservation that has no client, as one adopted by a rule. */
bool service_client_has_hung_up(const struct service *s, const struct reservation *reservation);

/* To be called as any reservation ends. Its client learns of that by being hung up on. */
void service_forget(struct service *s, const struct reservation *reservation);

void service_tell_level(struct service *s, const struct reservation *reservation);
