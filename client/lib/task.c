// SPDX-License-Identifier: LGPL-2.1-or-later
/* Describing a task. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "link.h"

static int copy_name(char *to, const char *name)
{
	sd_json_variant *text = NULL;
	int error;

	if (!name || !*name)
		return -EINVAL;
	if (strlen(name) > GRACE_NAME_MAX)
		return -ENAMETOOLONG;
	error = sd_json_variant_new_string(&text, name); /* checks the UTF-8 */
	sd_json_variant_unref(text);
	if (error < 0)
		return error == -ENOMEM ? error : -EINVAL;
	memcpy(to, name, strlen(name) + 1);
	return 0;
}

PUBLIC int grace_enter(struct grace_task **ret, const char *name)
{
	struct grace_task *task;
	int error;

	if (!ret)
		return -EINVAL;
	task = calloc(1, sizeof(*task));
	if (!task)
		return -ENOMEM;
	error = copy_name(task->name, name);
	if (error) {
		free(task);
		return error;
	}
	task->target = GRACE_DEFAULT_TARGET;
	task->threads[task->thread_count++] = gettid();
	link_init(task);
	*ret = task;
	return 0;
}

/* NULL if it cannot be altered now. */
static struct offer *open_offer(struct grace_task *task)
{
	if (task->revising)
		return &task->revision;
	return task->committed ? NULL : &task->offer;
}

PUBLIC int grace_add_level(struct grace_task *task, const char *name, double utility, uint64_t period_ns,
			   uint64_t cycles)
{
	struct level level = { .utility = utility, .period_ns = period_ns, .cycles = cycles }, *levels;
	int error = copy_name(level.name, name);
	struct offer *offer;

	if (!task || !(utility >= 0 && utility <= GRACE_UTILITY_MAX))
		return -EINVAL;
	if (error)
		return error;
	if (period_ns < GRACE_PERIOD_MIN_NS || period_ns > GRACE_PERIOD_MAX_NS || cycles > GRACE_CYCLES_MAX)
		return -ERANGE;
	offer = open_offer(task);
	if (!offer)
		return -EBUSY;
	if (offer->level_count == GRACE_LEVELS_MAX)
		return -E2BIG;
	levels = reallocarray(offer->levels, offer->level_count + 1, sizeof(*levels));
	if (!levels)
		return -ENOMEM;
	offer->levels = levels;
	levels[offer->level_count] = level;
	if (utility >= levels[offer->best].utility)
		offer->best = offer->level_count;
	return (int)offer->level_count++;
}

PUBLIC int grace_set_queue(struct grace_task *task, unsigned jobs)
{
	struct offer *offer;

	if (!task || !jobs)
		return -EINVAL;
	if (jobs > GRACE_QUEUE_MAX)
		return -ERANGE;
	offer = open_offer(task);
	if (!offer)
		return -EBUSY;
	offer->queue = jobs;
	return 0;
}

PUBLIC int grace_revise(struct grace_task *task)
{
	if (!task || !task->committed)
		return -EINVAL;
	free(task->revision.levels);
	task->revision = (struct offer){ .queue = task->offer.queue };
	task->revising = true;
	return 0;
}

PUBLIC int grace_set_target(struct grace_task *task, double fraction)
{
	if (!task || !(fraction > 0 && fraction <= 1))
		return -EINVAL;
	if (task->committed)
		return -EBUSY;
	task->target = fraction;
	return 0;
}

PUBLIC const char *grace_reason(struct grace_task *task)
{
	if (!task || !task->committed)
		return "grace_commit() has not been called";
	return admitted(task) ? NULL : task->reason;
}

static int find_thread(const struct grace_task *task, pid_t tid)
{
	for (unsigned i = 0; i < task->thread_count; i++)
		if (task->threads[i] == tid)
			return (int)i;
	return -ENOENT;
}

static bool is_our_thread(pid_t tid)
{
	return tgkill(getpid(), tid, 0) == 0;
}

PUBLIC int grace_add_thread(struct grace_task *task, pid_t tid)
{
	if (!task || tid <= 0)
		return -EINVAL;
	if (!is_our_thread(tid))
		return -ESRCH;
	for (unsigned i = task->thread_count; i-- > 1;)
		if (task->threads[i] == tid || !is_our_thread(task->threads[i]))
			task->threads[i] = task->threads[--task->thread_count];
	if (tid == task->threads[0])
		return 0;
	if (task->thread_count == GRACE_THREADS_MAX)
		return -E2BIG;
	if (admitted(task)) {
		int error = link_call_for_thread(task, GRACE_INTERFACE ".AddThread", tid);

		if (error)
			return error;
	}
	task->threads[task->thread_count++] = tid;
	return 0;
}

PUBLIC int grace_remove_thread(struct grace_task *task, pid_t tid)
{
	int index = task ? find_thread(task, tid) : -EINVAL;

	if (index <= 0)
		return index ? index : -EINVAL;
	task->threads[index] = task->threads[--task->thread_count];
	if (!admitted(task) || !is_our_thread(tid))
		return 0;
	return link_call_for_thread(task, GRACE_INTERFACE ".RemoveThread", tid);
}

PUBLIC void grace_exit(struct grace_task *task)
{
	if (!task)
		return;
	link_done(task);
	free(task->offer.levels);
	free(task->revision.levels);
	free(task);
}
