// SPDX-License-Identifier: GPL-2.0-only
#include "varlink/service.h"

#include <errno.h>
#include <libgen.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "admission.h"
#include "macro.h"
#include "platform/sysfs.h"
#include "timer.h"
#include "varlink/connection.h"
#include "varlink/levels.h"
#include "varlink/methods.h"
#include "varlink/trace.h"

#define OWN_MAPPING_BYTES (64 * 1024)
#define ACCEPT_PAUSE_NS (100 * NS_PER_MS)

struct service {
	struct method_context context;
	struct connection_pool pool;
	struct trace trace;
	sd_event_source *listener;
	struct timer resume_timer;
	const char *path; /* of a socket that is ours to remove */
};

static struct connection *client_of(const struct service *s, const struct reservation *reservation)
{
	for (struct connection *c = s->pool.connections; c; c = c->next)
		if (c->reservation == reservation)
			return c;
	return NULL;
}

bool service_client_has_hung_up(const struct service *s, const struct reservation *reservation)
{
	const struct connection *c = client_of(s, reservation);

	return c && connection_has_hung_up(c);
}

void service_forget(struct service *s, const struct reservation *reservation)
{
	struct connection *c = client_of(s, reservation);

	watchers_tell(&s->pool, reservation, true);
	if (!c)
		return;
	c->reservation = NULL;
	connection_hang_up(c);
}

void service_tell_level(struct service *s, const struct reservation *reservation)
{
	watchers_tell(&s->pool, reservation, false);
}

void service_trace(struct service *s, const struct scheduler_event *event)
{
	trace_add(&s->trace, event);
}

static void on_closing(struct connection *c, void *userdata)
{
	struct service *s = userdata;
	struct reservation *reservation = c->reservation;

	c->reservation = c->watched = NULL;
	if (reservation)
		admission_end(s->context.admission, reservation);
	trace_stop(&s->trace, c);
}

static void on_resume(void *userdata)
{
	struct service *s = userdata;

	sd_event_source_set_enabled(s->listener, SD_EVENT_ON);
}

static int on_listener(sd_event_source *source, int listener, uint32_t events UNUSED, void *userdata)
{
	struct service *s = userdata;
	int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

	if (fd >= 0) {
		connection_pool_add(&s->pool, fd);
	} else if (errno == EMFILE || errno == ENFILE) {
		/* The socket stays readable, and would keep the loop spinning. */
		sd_event_source_set_enabled(source, SD_EVENT_OFF);
		timer_start(&s->resume_timer, ACCEPT_PAUSE_NS);
	}
	return 0;
}

static int bind_and_listen(int fd, const struct sockaddr_un *address)
{
	struct stat about;

	if (!lstat(address->sun_path, &about) && S_ISSOCK(about.st_mode))
		unlink(address->sun_path);
	if (bind(fd, (const struct sockaddr *)address, sizeof(*address)) < 0)
		return -errno;
	if (chmod(address->sun_path, 0666) < 0)
		return -errno;
	return listen(fd, SOMAXCONN) < 0 ? -errno : 0;
}

static int listen_at(const char *path, struct problem *problem)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	struct path folder = path_of("%s", path);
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
	r = bind_and_listen(fd, &address);
	if (r < 0) {
		close(fd);
		return problem_set(problem, r, "cannot listen on %s (%s): set GRACE_SOCKET to another path",
				   path, strerror(-r));
	}
	return fd;
}

/* The one that systemd passed, or else our own. */
static int open_socket(struct service *s, struct problem *problem)
{
	const char *path = getenv("GRACE_SOCKET");
	int fd;

	if (sd_listen_fds(true) == 1)
		return SD_LISTEN_FDS_START;
	if (!path || !*path)
		path = GRACE_DEFAULT_SOCKET;
	fd = listen_at(path, problem);
	if (fd >= 0)
		s->path = path;
	return fd;
}

static int serve(struct service *s, int fd)
{
	int r = sd_varlink_server_new(&s->pool.server, 0);

	if (r < 0)
		return r;
	r = methods_bind(s->pool.server, &s->context);
	if (r < 0)
		return r;
	r = sd_event_add_io(s->pool.event, &s->listener, fd, EPOLLIN, on_listener, s);
	if (r < 0)
		return r;
	return sd_event_source_set_io_fd_own(s->listener, true);
}

static int start(struct service *s, struct problem *problem)
{
	int fd = open_socket(s, problem), r;

	if (fd < 0)
		return fd;
	r = serve(s, fd);
	if (r < 0)
		return problem_set(problem, r, "cannot start the Varlink service: %s", strerror(-r));
	return 0;
}

int service_new(struct service **ret, sd_event *event, const struct method_context *context,
		struct problem *problem)
{
	struct service *s = calloc(1, sizeof(*s));
	int r;

	if (!s)
		return problem_set(problem, -ENOMEM, "out of memory");
	s->context = *context;
	s->context.trace = &s->trace;
	s->pool = (struct connection_pool){ .event = event, .closing = on_closing, .userdata = s };
	trace_init(&s->trace, event, context->scheduler, context->reservations);
	timer_init(&s->resume_timer, event, on_resume, s);

	/* A connection's buffers are large and barely used. Outside the heap, they stay unbacked. */
	mallopt(M_MMAP_THRESHOLD, OWN_MAPPING_BYTES);
	r = start(s, problem);
	if (r < 0) {
		service_free(s);
		return r;
	}
	*ret = s;
	return 0;
}

void service_free(struct service *s)
{
	if (!s)
		return;
	if (s->path)
		unlink(s->path);
	connection_pool_done(&s->pool);
	trace_done(&s->trace);
	timer_done(&s->resume_timer);
	sd_event_source_disable_unref(s->listener);
	sd_varlink_server_unref(s->pool.server);
	free(s);
}
