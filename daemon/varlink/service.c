// SPDX-License-Identifier: GPL-2.0-only
/*
 * The socket and its connections. We poll them ourselves, where sd-varlink could, because it would buffer 16
 * MB for each one in either direction.
 */
#include "varlink/service.h"

#include <errno.h>
#include <libgen.h>
#include <malloc.h>
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "platform/sysfs.h"

/* A connection's turn is a message or two. Wanting to write brings it straight back for the next. */
#define STEPS_A_TURN 8
#define TRIM_EVERY 32
#define OWN_MAPPING_BYTES (64 * 1024)
#define ACCEPT_PAUSE_NS (100 * NS_PER_MS)

static bool refill(struct peer_user *user)
{
	uint64_t now = now_ns();

	user->requests =
		fmin(user->requests + (now - user->refilled_ns) * 1e-9 * REQUESTS_A_SECOND, REQUESTS_BURST);
	user->refilled_ns = now;
	return user->requests == REQUESTS_BURST;
}

/* A user is remembered until their allowance is whole again, so that reconnecting gains nothing. */
static struct peer_user *find_user(struct service *s, uid_t uid)
{
	struct peer_user **at = &s->users, *user;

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

void connection_flush(struct connection *c)
{
	sd_event_source_set_io_events(c->source, EPOLLOUT);
}

void connection_lose_task(struct connection *c)
{
	c->task = NULL;
	shutdown(sd_varlink_get_fd(c->link), SHUT_RDWR);
}

static void connection_free(struct connection *c)
{
	struct service *s = c->manager->service;
	struct connection **at = &s->connections;

	if (c->task) {
		c->task->connection = NULL;
		task_free(c->task);
	}
	trace_stop(c);
	while (*at != c)
		at = &(*at)->next;
	*at = c->next;
	s->connection_count--;
	c->user->connections--;
	c->user->unread_bytes -= c->unread_bytes;
	sd_event_source_disable_unref(c->source);
	sd_varlink_close_unref(c->link);
	free(c);
	/* glibc would keep the buffers of a storm of connections for good. */
	if (s->connection_count % TRIM_EVERY == TRIM_EVERY - 1)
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

static int connection_new(struct manager *m, int fd, struct peer_user *user)
{
	struct service *s = m->service;
	struct connection *c = malloc(sizeof(*c));
	sd_varlink *link;

	if (!c || sd_varlink_server_add_connection(s->server, fd, &link) < 0) {
		free(c);
		return -ENOMEM;
	}
	*c = (struct connection){
		.manager = m, .user = user, .link = sd_varlink_ref(link), .next = s->connections
	};
	s->connections = c;
	s->connection_count++;
	user->connections++;
	sd_varlink_set_userdata(link, c);
	sd_varlink_set_allow_fd_passing_input(link, true);
	sd_varlink_set_allow_fd_passing_output(link, true);
	if (sd_event_add_io(m->event, &c->source, fd, EPOLLIN, on_connection, c) < 0)
		connection_free(c);
	return 0;
}

static int on_resume(sd_event_source *source UNUSED, uint64_t usec UNUSED, void *listener)
{
	return sd_event_source_set_enabled(listener, SD_EVENT_ON);
}

static int on_listener(sd_event_source *source, int listener, uint32_t events UNUSED, void *userdata)
{
	struct manager *m = userdata;
	int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct peer_user *user = NULL;
	struct ucred peer;

	if (fd < 0) {
		if (errno == EMFILE || errno == ENFILE) {
			sd_event_source_set_enabled(source, SD_EVENT_OFF);
			manager_after(m, &m->service->resume_timer, ACCEPT_PAUSE_NS, on_resume, source);
		}
		return 0;
	}
	if (!getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){ sizeof(peer) }))
		user = find_user(m->service, peer.uid);
	if (!user || (user->uid && (user->connections >= CONNECTIONS_A_USER ||
				    m->service->connection_count >= CONNECTIONS_MAX)))
		turn_away(fd, "too many connections to graced: close some");
	else if (!may_ask(user, 1))
		turn_away(fd, "too many requests to graced: wait a second");
	else if (connection_new(m, fd, user) == 0)
		return 0;
	close(fd);
	return 0;
}

static int listen_at(const char *path, struct problem *problem)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	struct path folder = path_of("%s", path);
	struct stat about;
	int fd, r;

	if (*path != '/' || strlen(path) >= sizeof(address.sun_path))
		return problem_set(problem, -EINVAL,
				   "GRACE_SOCKET must be an absolute path of under %zu bytes, not \"%s\"",
				   sizeof(address.sun_path), path);
	memcpy(address.sun_path, path, strlen(path));
	mkdir(dirname(folder.text), 0755);
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return problem_set(problem, -errno, "cannot make a socket: %m");
	if (!connect(fd, (struct sockaddr *)&address, sizeof(address)) || errno == EAGAIN) {
		close(fd);
		return problem_set(problem, -EADDRINUSE,
				   "another graced, or graced.socket, listens on %s: stop it first", path);
	}
	if (!lstat(path, &about) && S_ISSOCK(about.st_mode))
		unlink(path);
	if (!bind(fd, (struct sockaddr *)&address, sizeof(address)) && !chmod(path, 0666) &&
	    !listen(fd, SOMAXCONN))
		return fd;
	r = problem_set(problem, -errno, "cannot listen on %s (%m): set GRACE_SOCKET to another path", path);
	close(fd);
	return r;
}

int service_start(struct manager *m, struct problem *problem)
{
	struct service *s = m->service = calloc(1, sizeof(*s));
	const char *path = getenv("GRACE_SOCKET");
	int fd = SD_LISTEN_FDS_START, r;

	if (!s)
		return problem_set(problem, -ENOMEM, "out of memory");
	/* A connection's buffers are large and barely used. Mapped apart from the heap, they stay unbacked.
	 */
	mallopt(M_MMAP_THRESHOLD, OWN_MAPPING_BYTES);
	if (sd_listen_fds(true) != 1) {
		path = path && *path ? path : GRACE_DEFAULT_SOCKET;
		if ((fd = listen_at(path, problem)) < 0)
			return fd;
		s->path = path;
	}
	if ((r = sd_varlink_server_new(&s->server, 0)) < 0 || (r = methods_bind(s->server)) < 0 ||
	    (r = sd_event_add_io(m->event, &s->listener, fd, EPOLLIN, on_listener, m)) < 0)
		return problem_set(problem, r, "cannot start the Varlink service: %s", strerror(-r));
	return sd_event_source_set_io_fd_own(s->listener, true);
}

void service_stop(struct manager *m)
{
	struct service *s = m->service;

	if (!s)
		return;
	if (s->path)
		unlink(s->path);
	for (struct connection *c = s->connections, *next; c; c = next) {
		next = c->next;
		connection_free(c);
	}
	for (struct peer_user *user = s->users, *next; user; user = next) {
		next = user->next;
		free(user);
	}
	sd_event_source_disable_unref(s->listener);
	sd_event_source_disable_unref(s->trace_timer);
	sd_event_source_disable_unref(s->resume_timer);
	sd_varlink_server_unref(s->server);
	free(s);
	m->service = NULL;
}
