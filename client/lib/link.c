// SPDX-License-Identifier: LGPL-2.1-or-later
/* The connection to graced. The library has no thread, so it is tended from the job path, without waiting. */
#include "link.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "grace/absence.h"
#include "grace/pidfd.h"

#define ANSWER_TIMEOUT_NS (5 * NS_PER_S)
#define RECONNECT_NS (250 * NS_PER_MS)
#define REFUSED_RETRY_NS (2 * NS_PER_S)

static pthread_mutex_t handles_lock = PTHREAD_MUTEX_INITIALIZER;
static struct grace_task *handles;

static void drop_page(struct grace_task *task)
{
	struct job_page *page = task->page;

	task->page = &task->own_page;
	if (page != task->page)
		munmap(page, sizeof(*page));
}

static void hang_up(struct grace_task *task)
{
	drop_page(task);
	task->link = sd_varlink_close_unref(task->link);
	task->asking = false;
}

static int fail(struct grace_task *task, int error, const char *reason)
{
	task->error = error;
	snprintf(task->reason, sizeof(task->reason), "%s", reason);
	task->retry_ns = now_ns() + (error == -ENOENT || error == -ECONNREFUSED || error == -ECONNRESET
					     ? RECONNECT_NS
					     : REFUSED_RETRY_NS);
	return error;
}

static void lock_handles(void)
{
	pthread_mutex_lock(&handles_lock);
}

static void unlock_handles(void)
{
	pthread_mutex_unlock(&handles_lock);
}

/* A child must not keep its parent's reservation alive, or write to its page. It asks for its own. */
static void after_fork(void)
{
	for (struct grace_task *task = handles; task; task = task->next) {
		hang_up(task);
		task->threads[0] = gettid();
		task->thread_count = 1;
		fail(task, -ECONNRESET, "the reservation stayed with the parent process");
	}
	unlock_handles();
}

static void watch_forks(void)
{
	pthread_atfork(lock_handles, unlock_handles, after_fork);
}

void link_init(struct grace_task *task)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, watch_forks);
	task->page = &task->own_page;
	task->own_page.seen = UINT64_MAX;
	lock_handles();
	task->next = handles;
	handles = task;
	unlock_handles();
}

void link_done(struct grace_task *task)
{
	struct grace_task **at = &handles;

	lock_handles();
	while (*at != task)
		at = &(*at)->next;
	*at = task->next;
	unlock_handles();
	hang_up(task);
}

static int error_number(const char *id)
{
	static const struct {
		const char *id;
		int error;
	} errors[] = {
		{ GRACE_INTERFACE ".NoRoom", -ENOSPC },         { GRACE_INTERFACE ".Denied", -EPERM },
		{ GRACE_INTERFACE ".Invalid", -EINVAL },        { GRACE_INTERFACE ".OverLimit", -EAGAIN },
		{ SD_VARLINK_ERROR_DISCONNECTED, -ECONNRESET }, { SD_VARLINK_ERROR_TIMEOUT, -ETIMEDOUT },
	};

	for (size_t i = 0; i < sizeof(errors) / sizeof(*errors); i++)
		if (!strcmp(id, errors[i].id))
			return errors[i].error;
	return -EIO;
}

/* Returns the descriptor's index in the next message. */
static int push_thread(struct grace_task *task, pid_t tid)
{
	int fd = open_pidfd(tid, PIDFD_THREAD), index = fd < 0 ? fd : sd_varlink_push_fd(task->link, fd);

	if (fd >= 0 && index < 0)
		close(fd);
	return index;
}

static int on_answer(sd_varlink *link, sd_json_variant *reply, const char *error_id,
		     sd_varlink_reply_flags_t flags __attribute__((unused)), void *userdata)
{
	const char *reason = sd_json_variant_string(sd_json_variant_by_key(reply, "reason"));
	struct grace_task *task = userdata;
	void *page;

	if (!task->asking)
		return 0;
	task->asking = false;
	if (error_id) {
		fail(task, error_number(error_id),
		     reason ? reason : "graced did not answer: see `systemctl status graced`");
		return 0;
	}
	page = mmap(
		NULL, sizeof(*task->page), PROT_READ | PROT_WRITE, MAP_SHARED,
		sd_varlink_peek_fd(link, sd_json_variant_unsigned(sd_json_variant_by_key(reply, "page_fd"))),
		0);
	if (page == MAP_FAILED) {
		fail(task, -errno,
		     "the job page cannot be mapped: check this process's limits and security policy");
		return 0;
	}
	task->page = page;
	task->error = 0;
	for (unsigned i = 1; i < task->thread_count; i++) {
		int index = push_thread(task, task->threads[i]);

		if (index >= 0)
			sd_varlink_sendbo(link, GRACE_INTERFACE ".AddThread",
					  SD_JSON_BUILD_PAIR_INTEGER("thread_fd", index));
	}
	return 0;
}

#define AUTO_JSON __attribute__((cleanup(sd_json_variant_unrefp))) sd_json_variant
#define PAIR_QUEUE(offer) \
	SD_JSON_BUILD_PAIR_CONDITION((offer).queue > 0, "queue", SD_JSON_BUILD_UNSIGNED((offer).queue))

static int describe_levels(const struct offer *offer, sd_json_variant **ret)
{
	int r = 0;

	for (const struct level *l = offer->levels; r >= 0 && l < offer->levels + offer->level_count; l++)
		r = sd_json_variant_append_arraybo(ret, SD_JSON_BUILD_PAIR_STRING("name", l->name),
						   SD_JSON_BUILD_PAIR_REAL("utility", l->utility),
						   SD_JSON_BUILD_PAIR_UNSIGNED("period_ns", l->period_ns),
						   SD_JSON_BUILD_PAIR_UNSIGNED("cycles", l->cycles));
	return r;
}

static int send_register(struct grace_task *task)
{
	AUTO_JSON *levels = NULL;
	int r = describe_levels(&task->offer, &levels);

	if (r >= 0)
		r = push_thread(task, task->threads[0]);
	if (r < 0)
		return r;
	return sd_varlink_invokebo(
		task->link, GRACE_INTERFACE ".Register", SD_JSON_BUILD_PAIR_STRING("name", task->name),
		SD_JSON_BUILD_PAIR_VARIANT("levels", levels), SD_JSON_BUILD_PAIR_REAL("target", task->target),
		PAIR_QUEUE(task->offer), SD_JSON_BUILD_PAIR_INTEGER("thread_fd", r));
}

static int connect_daemon(struct grace_task *task)
{
	const char *path = secure_getenv("GRACE_SOCKET");

	if (!path || !*path)
		path = GRACE_DEFAULT_SOCKET;
	/* sd-varlink allocates before it connects. Without graced, the job path never gets that far. */
	if (*path == '/' && faccessat(AT_FDCWD, path, F_OK, AT_EACCESS) < 0 && errno == ENOENT)
		return -ENOENT;
	return sd_varlink_connect_address(&task->link, path);
}

static void ask(struct grace_task *task)
{
	int r = connect_daemon(task);

	if (r < 0) {
		fail(task, r, absence_reason());
		return;
	}
	sd_varlink_set_userdata(task->link, task);
	sd_varlink_bind_reply(task->link, on_answer);
	sd_varlink_set_relative_timeout(task->link, ANSWER_TIMEOUT_NS / NS_PER_US);
	sd_varlink_set_allow_fd_passing_input(task->link, true);
	sd_varlink_set_allow_fd_passing_output(task->link, true);
	r = send_register(task);
	if (r < 0)
		fail(task, r,
		     "the request could not be sent: GRACE needs Linux 6.12 or later and a free descriptor");
	task->asking = r >= 0;
}

static void exchange(struct grace_task *task)
{
	int r = 0;

	/* An idle connection reads nothing, so only polling shows that its peer has gone. */
	if (admitted(task))
		sd_varlink_wait(task->link, 0);
	while (task->link && (r = sd_varlink_process(task->link)) > 0)
		;
	if (r < 0 && (task->asking || admitted(task))) {
		hang_up(task);
		fail(task, -ECONNRESET, "graced has stopped: start it with `systemctl start graced`");
	}
	if (!task->asking && !admitted(task))
		hang_up(task);
}

int link_register(struct grace_task *task)
{
	if (!task->link)
		ask(task);
	for (exchange(task); task->asking; exchange(task))
		sd_varlink_wait(task->link, ANSWER_TIMEOUT_NS / NS_PER_US);
	return task->error;
}

void link_update(struct grace_task *task, bool with_levels)
{
	AUTO_JSON *levels = NULL;
	const char *error_id = NULL;

	if (!admitted(task) || (with_levels && describe_levels(&task->offer, &levels) < 0) ||
	    sd_varlink_callbo(task->link, GRACE_INTERFACE ".Update", NULL, &error_id,
			      SD_JSON_BUILD_PAIR_VARIANT("levels", levels), PAIR_QUEUE(task->offer)) < 0 ||
	    error_id)
		hang_up(task);
}

void link_tend(struct grace_task *task, uint64_t now)
{
	int saved_errno = errno;

	if (task->asking || now >= task->retry_ns) {
		task->retry_ns = now + RECONNECT_NS;
		if (!task->link)
			ask(task);
		exchange(task);
	}
	errno = saved_errno;
}

int link_call_for_thread(struct grace_task *task, const char *method, pid_t tid)
{
	const char *error_id = NULL;
	int r = push_thread(task, tid);

	if (r < 0)
		return r;
	r = sd_varlink_callbo(task->link, method, NULL, &error_id,
			      SD_JSON_BUILD_PAIR_INTEGER("thread_fd", r));
	if (r >= 0)
		return error_id ? error_number(error_id) : 0;

	/* The daemon has gone. The next one is told of every thread. */
	hang_up(task);
	fail(task, -ECONNRESET, "graced has stopped: start it with `systemctl start graced`");
	return 0;
}
