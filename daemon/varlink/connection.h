/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The clients' connections, kept within each user's limits. We poll them ourselves, where sd-varlink could,
 * because it would buffer 16 MB for each one in either direction.
 */
#pragma once

#include <stdbool.h>
#include <systemd/sd-varlink.h>

struct peer_user {
	uid_t uid;
	unsigned connections;
	size_t unread_bytes;
	double requests; /* left of their allowance */
	uint64_t refilled_ns;
	struct peer_user *next;
};

/* It is its link's userdata. */
struct connection {
	struct connection_pool *pool;
	struct peer_user *user;
	sd_varlink *link;
	sd_event_source *source;
	size_t unread_bytes;             /* taken in since its last whole message */
	struct reservation *reservation; /* that ends with it; or NULL */
	struct reservation *watched;     /* whose level it streams; or NULL */
	struct polkit_request *polkit;   /* that its call waits for; or NULL */
	struct connection *next;
};

struct connection_pool {
	sd_event *event;
	sd_varlink_server *server;
	void (*closing)(struct connection *c, void *userdata);
	void *userdata;

	struct connection *connections;
	unsigned count;
	struct peer_user *users;
};

/* Takes an accepted socket over. Past a limit, it tells the peer why and closes it. */
void connection_pool_add(struct connection_pool *pool, int fd);
void connection_pool_done(struct connection_pool *pool);

/* Takes from its user's allowance of requests. False if that is spent. */
bool connection_may_ask(struct connection *c, double requests);

bool connection_is_admin(const struct connection *c, const char *admin_group);
bool connection_has_hung_up(const struct connection *c);
bool connection_is_backed_up(const struct connection *c);

/* It has left so much unread that its socket is full. */
bool connection_is_deaf(const struct connection *c);

/* Sends what was queued from outside a call. */
void connection_flush(struct connection *c);

/* The event loop frees it later. */
void connection_hang_up(struct connection *c);

/* Answers with the Varlink error for a negative errno value. */
int connection_refuse(struct connection *c, int error, const char *format, ...)
	__attribute__((format(printf, 3, 4)));
