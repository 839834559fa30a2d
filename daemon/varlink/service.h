/* SPDX-License-Identifier: GPL-2.0-only */
/* The Varlink service. service.c keeps the connections within their limits; the other files answer the calls.
 */
#pragma once

#include <systemd/sd-varlink.h>

#include "manager.h"

#define CONNECTIONS_MAX 4096
#define CONNECTIONS_A_USER (GRACE_TASKS_MAX + 64)
#define MESSAGE_MAX_BYTES (512 * 1024)
#define UNREAD_A_USER_BYTES (4 * MESSAGE_MAX_BYTES)
#define REQUESTS_BURST 5000
#define REQUESTS_A_SECOND 500
#define TRACERS_MAX 8
#define TRACERS_A_USER 2

struct peer_user {
	uid_t uid;
	unsigned connections;
	size_t unread_bytes;
	double requests;
	uint64_t refilled_ns;
	struct peer_user *next;
};

struct connection {
	struct manager *manager;
	struct peer_user *user;
	sd_varlink *link;
	sd_event_source *source;
	size_t unread_bytes; /* taken in since its last whole message */
	struct task *task;
	struct tracer *tracer;
	struct connection *next;
};

struct service {
	sd_varlink_server *server;
	sd_event_source *listener, *trace_timer, *resume_timer;
	const char *path; /* of a socket that is ours to remove */
	struct connection *connections;
	unsigned connection_count;
	struct peer_user *users;
	struct connection *tracers[TRACERS_MAX];
	unsigned tracer_count;
	uint64_t trace_lost;
};

int service_start(struct manager *m, struct problem *problem);
void service_stop(struct manager *m);

bool connection_has_hung_up(const struct connection *c);
bool connection_is_admin(const struct connection *c);
bool connection_is_backed_up(const struct connection *c);

/* Takes from its user's allowance of requests. False if that is spent. */
bool connection_may_ask(struct connection *c, double requests);

/* Sends what was queued from outside a call. */
void connection_flush(struct connection *c);

/* Its task has ended. Hanging up is how the client learns of that. */
void connection_lose_task(struct connection *c);

/* methods.c */
int methods_bind(sd_varlink_server *server);

/* Answers with the Varlink error for a negative errno value. */
int refuse(struct connection *c, int error, const char *format, ...) __attribute__((format(printf, 3, 4)));

/* register.c */
int method_register(struct connection *c, sd_json_variant *parameters);
int method_adopt(struct connection *c, sd_json_variant *parameters);
int method_add_thread(struct connection *c, sd_json_variant *parameters);
int method_remove_thread(struct connection *c, sd_json_variant *parameters);

/* status.c */
int method_status(struct connection *c, sd_json_variant *parameters);
int method_show(struct connection *c, sd_json_variant *parameters);

/* control.c */
int method_set_policy(struct connection *c, sd_json_variant *parameters);
int method_attach(struct connection *c, sd_json_variant *parameters);
int method_detach(struct connection *c, sd_json_variant *parameters);

/* trace.c */
int method_trace(struct connection *c, sd_json_variant *parameters);
void trace_add(struct manager *m, const struct event *event, const struct task *task);
void trace_stop(struct connection *c);
