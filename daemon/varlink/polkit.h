/* SPDX-License-Identifier: GPL-2.0-only */
/* Asks polkit whether a client may do something, without holding up the event loop. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>
#include <systemd/sd-event.h>

#define POLKIT_SET_POLICY "org.grace.Scheduler.set-policy"

struct polkit_request;

/* It may free the request. A polkit that is missing or silent has refused. */
typedef void (*polkit_handler)(bool authorized, void *userdata);

/* Fails if there is no system bus. Nobody is asked for a password. */
int polkit_ask(struct polkit_request **ret, sd_event *event, const char *action, int pidfd, uid_t uid,
	       polkit_handler handler, void *userdata);

/* Also cancels it. Returns NULL. */
struct polkit_request *polkit_request_free(struct polkit_request *request);
