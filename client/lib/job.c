// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * The per-job path: one system call to begin a job, and none to end it or to read the level. A function that
 * is "real-time safe" takes no lock, allocates nothing and never waits.
 */
#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <time.h>

#include "link.h"

/* After a longer stall, such as a suspend, catching up would only be a burst of late jobs. */
#define CATCH_UP_PERIODS 4

/* The scheduler's update is four stores, so this many readings fail only if its CPU was taken away. */
#define READINGS_MAX 1000
#define BEING_WRITTEN UINT64_MAX

#define load_relaxed(field) __atomic_load_n(&(field), __ATOMIC_RELAXED)
#define load_acquire(field) __atomic_load_n(&(field), __ATOMIC_ACQUIRE)
#define store_relaxed(field, value) __atomic_store_n(&(field), value, __ATOMIC_RELAXED)
#define store_release(field, value) __atomic_store_n(&(field), value, __ATOMIC_RELEASE)

/* With no daemon a program does what it would do without GRACE: its best. */
static unsigned current_level(const struct grace_task *task)
{
	unsigned level = admitted(task) ? load_relaxed(task->page->level) : task->offer.best;

	return level < task->offer.level_count ? level : 0;
}

static uint64_t period_ns(const struct grace_task *task)
{
	return task->offer.levels[current_level(task)].period_ns;
}

static unsigned queue_of(const struct grace_task *task)
{
	return task->offer.queue ?: 1;
}

static unsigned batch_of(const struct grace_task *task)
{
	unsigned jobs = load_relaxed(task->page->batch);

	return jobs && jobs < queue_of(task) ? jobs : 1;
}

static bool scheduler_saw_job(const struct job_page *page)
{
	return load_acquire(page->seen) == load_relaxed(page->begun);
}

static void announce(struct grace_task *task, uint64_t deadline_ns, uint64_t size)
{
	struct job_page *page = task->page;

	store_relaxed(page->deadline_ns, deadline_ns);
	store_relaxed(page->size, size);
	store_release(page->begun, load_relaxed(page->begun) + 1);
	/* Under another scheduler a yield would give the CPU away. */
	if (load_relaxed(page->attached))
		sched_yield();
}

static void begin(struct grace_task *task, uint64_t deadline_ns, uint64_t size)
{
	task->in_job = true;
	announce(task, deadline_ns, size);
	if (!scheduler_saw_job(task->page) || !admitted(task)) {
		bool was_admitted = admitted(task);

		link_tend(task, now_ns());
		if (admitted(task) && !was_admitted)
			announce(task, deadline_ns, size);
	}
}

/*
 * The job's cycles at *ret_now_ns, or 0 if they cannot be read. The scheduler rewrites them from any CPU,
 * with since_ns as a sequence lock: it stores BEING_WRITTEN there first, and the new time last.
 */
static uint64_t read_cycles(const struct job_page *page, uint64_t *ret_now_ns)
{
	for (int reading = 0; reading < READINGS_MAX; reading++) {
		uint64_t since_ns = load_acquire(page->since_ns);
		uint64_t cycles = load_relaxed(page->cycles), rate_khz = load_relaxed(page->rate_khz);
		uint64_t now = *ret_now_ns = now_ns();

		__atomic_thread_fence(__ATOMIC_ACQUIRE);
		if (since_ns != BEING_WRITTEN && since_ns == load_relaxed(page->since_ns))
			return cycles + (now > since_ns ? (now - since_ns) * rate_khz / NS_PER_MS : 0);
	}
	return 0;
}

static int64_t end(struct grace_task *task)
{
	struct job_page *page = task->page;
	uint64_t now, cycles = read_cycles(page, &now);

	task->in_job = false;
	store_relaxed(page->end_ns, now);
	store_release(page->ended, load_relaxed(page->begun));
	return scheduler_saw_job(page) ? (int64_t)cycles : 0;
}

static void take_revision(struct grace_task *task)
{
	bool has_levels = task->revision.level_count;

	task->offer.queue = task->revision.queue;
	if (has_levels) {
		free(task->offer.levels);
		task->offer = task->revision;
	}
	task->revision = (struct offer){ 0 };
	task->revising = false;
	link_update(task, has_levels);
}

PUBLIC int grace_commit(struct grace_task *task)
{
	bool revised;
	int error;

	if (!task || !task->offer.level_count)
		return -EINVAL;
	task->committed = true;
	revised = task->revising;
	if (revised)
		take_revision(task);
	error = admitted(task) ? 0 : link_register(task);
	if (!revised)
		task->release_ns = now_ns() + period_ns(task);
	return error;
}

/* Real-time safe. */
PUBLIC int grace_level(struct grace_task *task)
{
	return task && task->offer.level_count ? (int)current_level(task) : -EINVAL;
}

/* Real-time safe. */
PUBLIC int grace_batch(struct grace_task *task)
{
	return task ? (int)batch_of(task) : -EINVAL;
}

/* Real-time safe while the scheduler serves this thread, or there is no socket. Otherwise see link_tend(). */
PUBLIC int grace_begin_job(struct grace_task *task, uint64_t deadline_ns, uint64_t size)
{
	if (!task || !task->committed)
		return -EINVAL;
	if (task->in_job)
		end(task);
	begin(task, deadline_ns, size);
	return 0;
}

/* Real-time safe. */
PUBLIC int64_t grace_end_job(struct grace_task *task)
{
	return task && task->in_job ? end(task) : -EINVAL;
}

static void give_up_on_past(struct grace_task *task, uint64_t now)
{
	if (now > task->release_ns + (CATCH_UP_PERIODS - 1 + queue_of(task)) * period_ns(task))
		task->release_ns = now;
}

/* As safe as grace_begin_job(), apart from its sleep. */
PUBLIC int64_t grace_finish_job(struct grace_task *task)
{
	uint64_t wake_ns, deadline_ns, now;
	struct timespec wake;
	int64_t cycles;

	if (!task || !task->committed)
		return -EINVAL;
	/* Nothing began the first job. The scheduler counts from admission until something does. */
	cycles = end(task);

	now = load_relaxed(task->page->end_ns);
	give_up_on_past(task, now);
	wake_ns = task->release_ns + (batch_of(task) - 1) * period_ns(task);
	wake = (struct timespec){ .tv_sec = wake_ns / NS_PER_S, .tv_nsec = wake_ns % NS_PER_S };
	while (now < task->release_ns &&
	       clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &wake, NULL) == EINTR)
		;
	give_up_on_past(task, now_ns());

	deadline_ns = task->release_ns + queue_of(task) * period_ns(task);
	task->release_ns += period_ns(task);
	begin(task, deadline_ns, 0);
	return cycles;
}
