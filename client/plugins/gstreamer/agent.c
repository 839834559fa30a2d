// SPDX-License-Identifier: LGPL-2.1-or-later
#include "agent.h"

#include <errno.h>
#include <glib.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "grace/limits.h"
#include "session.h"

static const struct shortcut shortcut_list[] = { { "half-rate", 0.3 }, { "skip-frames", 0.3 }, { NULL } };

static atomic_uint granted;
static atomic_bool connected;

static GMutex lock; /* for the rest, and never held while graced is spoken to */
static GHashTable *offers;
static unsigned film;
static int wakeup_fd = -1; /* open while the thread runs */

/* graced gives a process one task. It has the pace of the most hurried video that plays. */
static struct offer merge_offers(void)
{
	struct offer all = { .film = film, .paused = true };
	const struct offer *one;
	GHashTableIter iterator;

	g_hash_table_iter_init(&iterator, offers);
	while (g_hash_table_iter_next(&iterator, NULL, (void **)&one)) {
		if (one->paused && !all.paused)
			continue;
		if (!all.period_ns || one->paused != all.paused)
			all = *one;
		all.period_ns = MIN(all.period_ns, one->period_ns);
		all.queue = MIN(all.queue, one->queue);
		all.shortcuts |= one->shortcuts;
	}
	all.film = film;
	return all;
}

/* Returns the descriptor to wait on, or -1 once there is no video and the thread must end. */
static int take_offers(struct session *session)
{
	g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);
	struct offer offer = merge_offers();
	eventfd_t wakeups;

	eventfd_read(wakeup_fd, &wakeups);
	session_offer(session, &offer);
	granted = session_shortcuts(session);
	connected = session_is_connected(session);
	if (!offer.period_ns) {
		close(wakeup_fd);
		wakeup_fd = -1;
	}
	return wakeup_fd;
}

static void *serve(void *unused G_GNUC_UNUSED)
{
	/* It outlives the thread, so that a refusal holds for the next video too. */
	static struct session session = { .list = shortcut_list };
	static char name[GRACE_NAME_MAX + 1];
	int fd;

	if (!session.name) {
		g_strlcpy(name, program_invocation_short_name, sizeof(name));
		session.name = *name && g_utf8_validate(name, -1, NULL) ? name : "gstreamer";
	}
	while ((fd = take_offers(&session)) >= 0)
		session_wait(&session, fd, NEVER_NS);
	return NULL;
}

static void wake_thread(void)
{
	GThread *thread;

	if (wakeup_fd >= 0) {
		eventfd_write(wakeup_fd, 1);
		return;
	}
	wakeup_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (wakeup_fd < 0)
		return;
	thread = g_thread_try_new("grace", serve, NULL, NULL);
	if (thread) {
		g_thread_unref(thread);
	} else {
		close(wakeup_fd);
		wakeup_fd = -1;
	}
}

static bool is_same(const struct offer *a, const struct offer *b)
{
	return a->period_ns == b->period_ns && a->shortcuts == b->shortcuts && a->queue == b->queue &&
	       a->film == b->film && a->paused == b->paused;
}

void agent_offer(const void *video, const struct offer *offer)
{
	g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);
	const struct offer *old;

	if (!offers)
		offers = g_hash_table_new_full(NULL, NULL, NULL, g_free);
	old = g_hash_table_lookup(offers, video);
	if (old ? is_same(old, offer) : !offer->period_ns)
		return;
	film += !old || !offer->period_ns || old->film != offer->film;
	if (offer->period_ns)
		g_hash_table_insert(offers, (void *)video, g_memdup2(offer, sizeof(*offer)));
	else
		g_hash_table_remove(offers, video);
	wake_thread();
}

unsigned agent_shortcuts(void)
{
	return granted;
}

bool agent_is_connected(void)
{
	return connected;
}
