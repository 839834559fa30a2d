// SPDX-License-Identifier: LGPL-2.1-or-later
#include "session.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "grace/clock.h"

#define ABSENT_RETRY_NS (2 * NS_PER_S)
#define REFUSED_RETRY_NS (10 * NS_PER_S)
#define DOUBLINGS_MAX 5

static void close_link(sd_varlink **link)
{
	/* A child that was forked and runs no program has the descriptor too. */
	if (*link)
		shutdown(sd_varlink_get_fd(*link), SHUT_RDWR);
	*link = sd_varlink_close_unref(*link);
}

void session_end(struct session *s)
{
	close_link(&s->watch);
	close_link(&s->calls);
	s->admitted = s->asking = s->lost = false;
	s->granted = 0;
}

/* Callbacks may not close their own connection, so that is left for settle(). */
static void lose(struct session *s, const char *error_id)
{
	bool refused = error_id && strcmp(error_id, SD_VARLINK_ERROR_DISCONNECTED) != 0;

	if (s->lost)
		return;
	s->lost = true;
	s->denied = refused && !strcmp(error_id, GRACE_INTERFACE ".Denied");
	s->retry_ns = now_ns() + (refused ? REFUSED_RETRY_NS << s->refusals : ABSENT_RETRY_NS);
	s->refusals += refused && s->refusals < DOUBLINGS_MAX;
}

static void settle(struct session *s)
{
	if (s->lost)
		session_end(s);
}

static int on_answer(sd_varlink *link __attribute__((unused)), sd_json_variant *reply, const char *error_id,
		     sd_varlink_reply_flags_t flags __attribute__((unused)), void *userdata)
{
	struct session *s = userdata;

	s->asking = false;
	if (error_id) {
		lose(s, error_id);
	} else if (!s->admitted) {
		s->task_id = sd_json_variant_unsigned(sd_json_variant_by_key(reply, "id"));
		s->admitted = true;
	}
	return 0;
}

static int on_level(sd_varlink *link __attribute__((unused)), sd_json_variant *news, const char *error_id,
		    sd_varlink_reply_flags_t flags, void *userdata)
{
	struct session *s = userdata;

	if (error_id || !(flags & SD_VARLINK_REPLY_CONTINUES)) {
		lose(s, error_id);
		return 0;
	}
	s->refusals = 0;
	if (s->told.film == s->offer.film)
		s->granted = level_shortcuts(s->list,
					     sd_json_variant_string(sd_json_variant_by_key(news, "level")));
	return 0;
}

static int open_link(struct session *s, sd_varlink **link, sd_varlink_reply_t callback)
{
	const char *path = secure_getenv("GRACE_SOCKET");
	int r = sd_varlink_connect_address(link, path && *path ? path : GRACE_DEFAULT_SOCKET);

	if (r < 0)
		return r;
	sd_varlink_set_userdata(*link, s);
	/* Nothing waits for an answer, so a daemon that hangs may take its time. */
	sd_varlink_set_relative_timeout(*link, UINT64_MAX);
	return sd_varlink_bind_reply(*link, callback);
}

void session_reach(struct session *s)
{
	if (s->calls || s->denied || (s->refusals && now_ns() < s->retry_ns))
		return;
	if (open_link(s, &s->calls, on_answer) < 0)
		lose(s, NULL);
	settle(s);
}

bool session_is_connected(const struct session *s)
{
	return s->calls;
}

static int send_adopt(struct session *s, sd_json_variant *levels)
{
	s->told.paused = s->told.seeking = false;
	return sd_varlink_invokebo(s->calls, GRACE_INTERFACE ".Adopt",
				   SD_JSON_BUILD_PAIR_STRING("name", s->name),
				   SD_JSON_BUILD_PAIR_VARIANT("levels", levels),
				   SD_JSON_BUILD_PAIR_UNSIGNED("queue", s->offer.queue));
}

static int send_update(struct session *s, sd_json_variant *levels, bool forgets)
{
	/* News of the old levels may be on its way. A new watch starts with the level that holds. */
	if (levels)
		close_link(&s->watch);
	return sd_varlink_invokebo(
		s->calls, GRACE_INTERFACE ".Update",
		SD_JSON_BUILD_PAIR_CONDITION(!!levels, "levels", SD_JSON_BUILD_VARIANT(levels)),
		SD_JSON_BUILD_PAIR_UNSIGNED("queue", s->offer.queue),
		SD_JSON_BUILD_PAIR_BOOLEAN("paused", s->offer.paused),
		SD_JSON_BUILD_PAIR_BOOLEAN("seeking", s->offer.seeking),
		SD_JSON_BUILD_PAIR_BOOLEAN("forget", forgets));
}

/* One call is under way at a time, and the next one carries all that has changed meanwhile. */
static int tell(struct session *s)
{
	__attribute__((cleanup(sd_json_variant_unrefp))) sd_json_variant *levels = NULL;
	const struct offer *now = &s->offer, *told = &s->told;
	bool forgets = now->film != told->film;
	int r = 0;

	if (!s->admitted || forgets || now->period_ns != told->period_ns || now->shortcuts != told->shortcuts)
		r = offer_levels(now, s->list, &levels);
	if (r < 0 || (!levels && now->queue == told->queue && now->paused == told->paused &&
		      now->seeking == told->seeking))
		return r;
	s->told = s->offer;
	s->asking = true;
	return s->admitted ? send_update(s, levels, forgets) : send_adopt(s, levels);
}

static int start_watch(struct session *s)
{
	int r = open_link(s, &s->watch, on_level);

	if (r < 0)
		return r;
	return sd_varlink_observebo(s->watch, GRACE_INTERFACE ".Watch",
				    SD_JSON_BUILD_PAIR_UNSIGNED("id", s->task_id));
}

static bool is_playing(const struct session *s)
{
	return s->offer.period_ns && !s->offer.paused;
}

static void speak(struct session *s)
{
	int r = 0;

	if (s->calls && !s->asking && (s->admitted || is_playing(s)))
		r = tell(s);
	if (r >= 0 && s->admitted && !s->asking && !s->watch)
		r = start_watch(s);
	if (r < 0)
		lose(s, NULL);
}

void session_offer(struct session *s, const struct offer *offer)
{
	if (!offer->period_ns && s->offer.period_ns)
		session_end(s);
	if (offer->film != s->offer.film)
		s->granted = 0;
	s->offer = *offer;
}

unsigned session_shortcuts(const struct session *s)
{
	return s->granted & s->offer.shortcuts;
}

static struct pollfd poll_for(sd_varlink *link)
{
	int events = link ? sd_varlink_get_events(link) : 0;

	return (struct pollfd){ .fd = link ? sd_varlink_get_fd(link) : -1,
				.events = events > 0 ? events : 0 };
}

static void exchange(struct session *s, sd_varlink *link, short events)
{
	int r = 0;

	while (link && (r = sd_varlink_process(link)) > 0)
		;
	/* An idle connection reads nothing, so only polling shows that its peer has gone. */
	if (r < 0 || events & (POLLHUP | POLLERR | POLLNVAL))
		lose(s, NULL);
}

static int timeout_ms(uint64_t until_ns)
{
	uint64_t now = now_ns();

	if (until_ns == NEVER_NS)
		return -1;
	return until_ns > now ? (int)((until_ns - now) / NS_PER_MS) + 1 : 0;
}

void session_wait(struct session *s, int fd, uint64_t until_ns)
{
	struct pollfd fds[3] = { { .fd = fd, .events = POLLIN } };

	/* graced is looked for only during play, when the player wakes far more often anyway. */
	if (!s->calls && !s->denied && is_playing(s)) {
		if (now_ns() >= s->retry_ns)
			session_reach(s);
		if (!s->calls && s->retry_ns < until_ns)
			until_ns = s->retry_ns;
	}
	speak(s);
	fds[1] = poll_for(s->calls);
	fds[2] = poll_for(s->watch);
	poll(fds, 3, s->lost ? 0 : timeout_ms(until_ns));
	exchange(s, s->calls, fds[1].revents);
	exchange(s, s->watch, fds[2].revents);
	settle(s);
}
