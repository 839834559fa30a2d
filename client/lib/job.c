// SPDX-License-Identifier: LGPL-2.1-or-later
/* The per-job path: one system call to begin a job, and none to end it or to read the level. */
#include <errno.h>
#include <sched.h>
#include <time.h>

#include "task.h"

/* After a longer stall, such as a suspend, catching up would only be a burst of late jobs. */
#define CATCH_UP_PERIODS 4

static unsigned current_level(const struct grace_task *task)
{
	unsigned level = READ_ONCE(task->page->level);

	return level < task->level_count ? level : 0;
}

static void announce(struct grace_task *task, uint64_t deadline_ns, uint64_t size)
{
	struct job_page *page = task->page;

	WRITE_ONCE(page->deadline_ns, deadline_ns);
	WRITE_ONCE(page->size, size);
	WRITE_ONCE(page->begun, page->begun + 1);
	/* Under another scheduler a yield would give the CPU away. */
	if (READ_ONCE(page->attached))
		sched_yield();
}

static void begin(struct grace_task *task, uint64_t deadline_ns, uint64_t size)
{
	task->in_job = true;
	announce(task, deadline_ns, size);
	if (READ_ONCE(task->page->seen) != task->page->begun || !admitted(task)) {
		bool was_admitted = admitted(task);

		link_tend(task, now_ns());
		if (admitted(task) && !was_admitted)
			announce(task, deadline_ns, size);
	}
}

static int64_t end(struct grace_task *task)
{
	struct job_page *page = task->page;
	uint64_t since_ns, cycles, rate_khz, now;

	/* The scheduler rewrites these when it interrupts us. */
	do {
		since_ns = READ_ONCE(page->since_ns);
		cycles = READ_ONCE(page->cycles);
		rate_khz = READ_ONCE(page->rate_khz);
		now = now_ns();
	} while (since_ns != READ_ONCE(page->since_ns));

	task->in_job = false;
	WRITE_ONCE(page->end_ns, now);
	WRITE_ONCE(page->ended, page->begun);
	if (READ_ONCE(page->seen) != page->begun)
		return 0;
	return (int64_t)(cycles + (now > since_ns ? (now - since_ns) * rate_khz / NS_PER_MS : 0));
}

PUBLIC int grace_commit(struct grace_task *task)
{
	int error;

	if (!task || !task->level_count)
		return -EINVAL;
	task->committed = true;
	error = admitted(task) ? 0 : link_register(task);
	task->deadline_ns = now_ns() + task->levels[current_level(task)].period_ns;
	return error;
}

PUBLIC int grace_level(struct grace_task *task)
{
	return task && task->level_count ? (int)current_level(task) : -EINVAL;
}

PUBLIC int grace_begin_job(struct grace_task *task, uint64_t deadline_ns, uint64_t size)
{
	if (!task || !task->committed)
		return -EINVAL;
	if (task->in_job)
		end(task);
	begin(task, deadline_ns, size);
	return 0;
}

PUBLIC int64_t grace_end_job(struct grace_task *task)
{
	return task && task->in_job ? end(task) : -EINVAL;
}

PUBLIC int64_t grace_finish_job(struct grace_task *task)
{
	uint64_t release_ns, now;
	struct timespec release;
	int64_t cycles;

	if (!task || !task->committed)
		return -EINVAL;
	/* Nothing began the first job. The scheduler counts from admission until something does. */
	cycles = end(task);

	now = task->page->end_ns;
	release_ns = task->deadline_ns;
	if (now > release_ns + CATCH_UP_PERIODS * task->levels[current_level(task)].period_ns)
		release_ns = now;
	release = (struct timespec){ .tv_sec = release_ns / NS_PER_S, .tv_nsec = release_ns % NS_PER_S };
	while (now < release_ns && clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &release, NULL) == EINTR)
		;
	now = now_ns();
	if (now > release_ns + CATCH_UP_PERIODS * task->levels[current_level(task)].period_ns)
		release_ns = now;

	task->deadline_ns = release_ns + task->levels[current_level(task)].period_ns;
	begin(task, task->deadline_ns, 0);
	return cycles;
}
