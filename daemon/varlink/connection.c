// SPDX-License-Identifier: GPL-2.0-only
#include "varlink/connection.h"

#include <assert.h>
#include <errno.h>
#include <grp.h>
#include <malloc.h>
#include <math.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "grace/clock.h"
#include "log.h"
#include "text/problem.h"
#include "varlink/polkit.h"

#define CONNECTIONS_MAX 4096
#define CONNECTIONS_A_USER (GRACE_TASKS_MAX + 64)
#define MESSAGE_MAX_BYTES (512 * 1024)
#define UNREAD_A_USER_BYTES (4 * MESSAGE_MAX_BYTES)
#define REQUESTS_BURST 5000
#define REQUESTS_A_SECOND 500
#define PEER_GROUPS_MAX 1024
#define TRIM_EVERY 32

/* A connection's turn is a message or two. Wanting to write brings it straight back for the next. */
#define STEPS_A_TURN 8

/* Returns whether the allowance is whole. */
static bool refill(struct peer_user *user)
{
	uint64_t now = now_ns();

	user->requests =
		fmin(user->requests + (now - user->refilled_ns) * 1e-9 * REQUESTS_A_SECOND, REQUESTS_BURST);
	user->refilled_ns = now;
	return user->requests == REQUESTS_BURST;
}

/* A user is remembered until their allowance is whole again, so that reconnecting gains nothing. */
static struct peer_user *find_user(struct connection_pool *pool, uid_t uid)
{
	struct peer_user **at = &pool->users, *user;

	while ((user = *at) && user->uid != uid)
		if (!user->connections && refill(user)) {
			*at = user->next;
			free(user);
		} else {
			at = &user->next;
		}
	if (!user && (user = *at = malloc(sizeof(*user))))
		*user = (struct peer_user){ .uid = uid, .requests = REQUESTS_BURST, .refilled_ns = now_ns() };
	return user;
}

static bool may_ask(struct peer_user *user, double requests)
{
	refill(user);
	if (user->uid && user->requests < requests)
		return false;
	user->requests = fmax(user->requests - requests, 0);
	return true;
}

bool connection_may_ask(struct connection *c, double requests)
{
	c->user->unread_bytes -= c->unread_bytes;
	c->unread_bytes = 0;
	return may_ask(c->user, requests);
}

bool connection_has_hung_up(const struct connection *c)
{
	return poll(&(struct pollfd){ .fd = sd_varlink_get_fd(c->link), .events = POLLRDHUP }, 1, 0) > 0;
}

bool connection_is_backed_up(const struct connection *c)
{
	int events = sd_varlink_get_events(c->link);

	return events > 0 && (events & EPOLLOUT);
}

bool connection_is_deaf(const struct connection *c)
{
	return !poll(&(struct pollfd){ .fd = sd_varlink_get_fd(c->link), .events = POLLOUT }, 1, 0);
}

void connection_flush(struct connection *c)
{
	sd_event_source_set_io_events(c->source, EPOLLOUT);
}

void connection_hang_up(struct connection *c)
{
	shutdown(sd_varlink_get_fd(c->link), SHUT_RDWR);
}

bool connection_is_admin(const struct connection *c, const char *admin_group)
{
	gid_t groups[PEER_GROUPS_MAX], gid;
	socklen_t size = sizeof(groups);
	const struct group *admins;

	if (!c->user->uid)
		return true;
	admins = *admin_group ? getgrnam(admin_group) : NULL;
	if (!admins)
		return false;
	if (sd_varlink_get_peer_gid(c->link, &gid) >= 0 && gid == admins->gr_gid)
		return true;
	if (getsockopt(sd_varlink_get_fd(c->link), SOL_SOCKET, SO_PEERGROUPS, groups, &size))
		return false;
	for (size_t i = 0; i < size / sizeof(*groups); i++)
		if (groups[i] == admins->gr_gid)
			return true;
	return false;
}

static const char *error_id(int error)
{
	switch (error) {
	case -ENOSPC:
		return GRACE_INTERFACE ".NoRoom";
	case -EPERM:
		return GRACE_INTERFACE ".Denied";
	case -EUSERS:
		return GRACE_INTERFACE ".OverLimit";
	case -EINVAL:
	case -EEXIST:
		return GRACE_INTERFACE ".Invalid";
	default:
		return GRACE_INTERFACE ".Failed";
	}
}

int connection_refuse(struct connection *c, int error, const char *format, ...)
{
	struct problem problem;
	char reason[sizeof(problem.text)];
	va_list arguments;

	assert(error < 0);

	va_start(arguments, format);
	vsnprintf(reason, sizeof(reason), format, arguments);
	va_end(arguments);
	problem_set(&problem, error, "%s", reason);
	log_debug("refused user %u: %s", c->user->uid, problem.text);
	return sd_varlink_errorbo(c->link, error_id(error),
				  SD_JSON_BUILD_PAIR_STRING("reason", problem.text));
}

static void connection_free(struct connection *c)
{
	struct connection_pool *pool = c->pool;
	struct connection **at = &pool->connections;

	pool->closing(c, pool->userdata);
	while (*at != c)
		at = &(*at)->next;
	*at = c->next;
	pool->count--;
	c->user->connections--;
	c->user->unread_bytes -= c->unread_bytes;
	polkit_request_free(c->polkit);
	sd_event_source_disable_unref(c->source);
	sd_varlink_close_unref(c->link);
	free(c);
	/* glibc would keep the buffers of a storm of connections for good. */
	if (pool->count % TRIM_EVERY == TRIM_EVERY - 1)
		malloc_trim(0);
}

/* For a peer whose message we will not read, and so cannot answer through sd-varlink. */
static void turn_away(int fd, const char *reason)
{
	char message[256];
	int length = snprintf(
		message, sizeof(message),
		"{\"error\":\"" GRACE_INTERFACE ".OverLimit\",\"parameters\":{\"reason\":\"%s\"}}", reason);

	send(fd, message, length + 1, MSG_DONTWAIT | MSG_NOSIGNAL);
}

static int step(struct connection *c, int fd)
{
	int before = 0, after = 0, r;

	ioctl(fd, FIONREAD, &before);
	r = sd_varlink_process(c->link);
	if (r <= 0 || !before || sd_varlink_get_fd(c->link) < 0)
		return r;

	/* If the queue has not shrunk, the peer may have refilled it behind a read. Assume the worst. */
	ioctl(fd, FIONREAD, &after);
	before = after < before ? before - after : before;
	c->unread_bytes += before;
	c->user->unread_bytes += before;
	if (c->unread_bytes <= MESSAGE_MAX_BYTES && c->user->unread_bytes <= UNREAD_A_USER_BYTES)
		return r;
	turn_away(fd, "the request is too long: send at most 128 KB, and wait for each answer");
	return -EMSGSIZE;
}

static int on_connection(sd_event_source *source, int fd, uint32_t events, void *userdata)
{
	struct connection *c = userdata;
	int r = 1;

	/* A peer that does not read its answers gets no more of them. */
	for (int steps = 0, blocked = 0; r > 0 && steps < STEPS_A_TURN && blocked < 2; steps++) {
		r = step(c, fd);
		blocked = connection_is_backed_up(c) ? blocked + 1 : 0;
	}
	if (r < 0 || sd_varlink_get_fd(c->link) < 0 || (events & (EPOLLHUP | EPOLLERR)))
		connection_free(c);
	else
		sd_event_source_set_io_events(source, r > 0 || connection_is_backed_up(c)
							      ? EPOLLOUT
							      : (uint32_t)sd_varlink_get_events(c->link));
	return 0;
}

/* The descriptor stays the caller's if it fails. */
static int connection_new(struct connection_pool *pool, int fd, struct peer_user *user)
{
	struct connection *c = malloc(sizeof(*c));
	sd_varlink *link;
	int r;

	if (!c)
		return -ENOMEM;
	r = sd_varlink_server_add_connection(pool->server, fd, &link);
	if (r < 0) {
		free(c);
		return r;
	}
	*c = (struct connection){
		.pool = pool, .user = user, .link = sd_varlink_ref(link), .next = pool->connections
	};
	pool->connections = c;
	pool->count++;
	user->connections++;
	sd_varlink_set_userdata(link, c);
	sd_varlink_set_allow_fd_passing_input(link, true);
	sd_varlink_set_allow_fd_passing_output(link, true);
	if (sd_event_add_io(pool->event, &c->source, fd, EPOLLIN, on_connection, c) < 0)
		connection_free(c);
	return 0;
}

static bool may_connect(const struct connection_pool *pool, const struct peer_user *user)
{
	return !user->uid || (user->connections < CONNECTIONS_A_USER && pool->count < CONNECTIONS_MAX);
}

void connection_pool_add(struct connection_pool *pool, int fd)
{
	struct peer_user *user = NULL;
	struct ucred peer;

	assert(fd >= 0);

	if (!getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){ sizeof(peer) }))
		user = find_user(pool, peer.uid);
	if (!user || !may_connect(pool, user))
		turn_away(fd, "too many connections to graced: close some");
	else if (!may_ask(user, 1))
		turn_away(fd, "too many requests to graced: wait a second");
	else if (connection_new(pool, fd, user) >= 0)
		return;
	close(fd);
}

void connection_pool_done(struct connection_pool *pool)
{
	for (struct connection *c = pool->connections, *next; c; c = next) {
		next = c->next;
		connection_free(c);
	}
	for (struct peer_user *user = pool->users, *next; user; user = next) {
		next = user->next;
		free(user);
	}
}
