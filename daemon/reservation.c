// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "manager.h"
#include "storage/profiles.h"
#include "varlink/service.h"

/* A program with a profile has shown what it costs, and may start as boldly as one that has earned it. */
#define WARM_CREDIT_Q16 MISS_Q16

static int on_owner_exit(sd_event_source *source UNUSED, int fd UNUSED, uint32_t events UNUSED, void *task)
{
	task_free(task);
	return 0;
}

void task_read_affinity(struct task *task)
{
	if (sched_getaffinity(task->owner.tid, sizeof(task->allowed), &task->allowed))
		CPU_ZERO(&task->allowed);
}

static unsigned tasks_of_user(const struct manager *m, uid_t uid)
{
	unsigned count = 0;

	for (unsigned i = 0; i < m->task_count; i++)
		count += m->tasks[i]->owner.uid == uid;
	return count;
}

/* One user may fill the table, but not keep others out of it: with over half of it, their newest task gives
 * way. */
static int make_room(struct manager *m, uid_t uid, struct problem *problem)
{
	uid_t likeliest = 0;
	unsigned lead = 0;

	if (m->task_count < GRACE_TASKS_MAX)
		return 0;
	for_each_task(task, m) {
		likeliest = lead ? likeliest : task->owner.uid;
		lead += task->owner.uid == likeliest ? 1 : -1;
	}
	if (!likeliest || likeliest == uid || tasks_of_user(m, likeliest) <= GRACE_TASKS_MAX / 2)
		return problem_set(problem, -EUSERS, "graced serves at most %d tasks: end one of them",
				   GRACE_TASKS_MAX);
	for (unsigned i = m->task_count; m->task_count == GRACE_TASKS_MAX && i--;)
		if (m->tasks[i]->owner.uid == likeliest)
			task_free(m->tasks[i]);
	return 0;
}

/* A program that speaks for itself overrides its adoption. Nothing else takes a thread from a live
 * reservation. */
static int check_vacant(struct manager *m, const struct process *thread, bool adopting,
			struct problem *problem)
{
	int slot = scheduler_slot_of(&m->scheduler, thread->pidfd);
	struct task *holder = slot < 0 ? NULL : m->by_slot[slot];

	if (!holder)
		return 0;
	if ((holder->connection && connection_has_hung_up(holder->connection)) ||
	    (!holder->page && holder->owner.tid == thread->tid)) {
		task_free(holder);
		return 0;
	}
	if (!holder->page && (!adopting || holder->owner.pid != thread->pid))
		return 0;
	return problem_set(problem, -EEXIST,
			   "thread %d already belongs to the reservation \"%s\": end that one first",
			   thread->tid, holder->name);
}

static int connect_to_scheduler(struct task *task, enum jobs_from jobs_from)
{
	struct manager *m = task->manager;
	int slot = scheduler_take_slot(&m->scheduler, jobs_from == JOBS_FROM_PAGE ? &task->page_fd : NULL), r;

	if (slot < 0)
		return slot;
	m->by_slot[task->slot = slot] = task;
	task->plan = &m->scheduler.task_plans[slot];
	task->state = &m->scheduler.task_states[slot];
	task->plan->jobs_from = jobs_from;
	if (jobs_from == JOBS_FROM_PAGE) {
		void *page =
			mmap(NULL, sizeof(*task->page), PROT_READ | PROT_WRITE, MAP_SHARED, task->page_fd, 0);

		if (page == MAP_FAILED)
			return -errno;
		task->page = page;
		task->page->attached = m->scheduler.link != NULL;
	}
	task->owner.pidfd = fcntl(task->owner.pidfd, F_DUPFD_CLOEXEC, 3);
	if (task->owner.pidfd < 0)
		return -errno;
	r = sd_event_add_io(m->event, &task->exit_source, task->owner.pidfd, EPOLLIN, on_owner_exit, task);
	if (r < 0) {
		close(task->owner.pidfd);
		return r;
	}
	sd_event_source_set_io_fd_own(task->exit_source, true);
	return scheduler_enrol(&m->scheduler, task->owner.pidfd, slot);
}

static void release(struct task *task)
{
	if (task->plan) {
		task->manager->by_slot[task->slot] = NULL;
		scheduler_free_slot(&task->manager->scheduler, task->slot);
	}
	if (task->page) {
		task->page->attached = false;
		munmap(task->page, sizeof(*task->page));
	}
	if (task->page_fd >= 0)
		close(task->page_fd);
	while (task->member_count)
		close(task->members[--task->member_count]);
	sd_event_source_disable_unref(task->exit_source);
	sd_event_source_disable_unref(task->probe.timer);
	free(task->levels);
	free(task->offers);
	free(task);
}

static int admit_task(struct manager *m, struct task *task, enum jobs_from jobs_from, struct problem *problem)
{
	bool warm;
	int r = check_vacant(m, &task->owner, jobs_from != JOBS_FROM_PAGE, problem);

	if (r < 0 || (r = make_room(m, task->owner.uid, problem)) < 0)
		return r;
	task_read_affinity(task);
	levels_declare(task->levels, task->level_count);
	warm = m->config.stored_profiles && m->config.learning && jobs_from == JOBS_FROM_PAGE &&
	       profile_load(profile_directory(), task->owner.uid, task->name, task->levels,
			    task->level_count) > 0;
	r = adapt_admit(m, task, problem);
	if (r == -ENOSPC && warm) {
		/* What it played last time may have been heavier than what it plays now. */
		levels_declare(task->levels, task->level_count);
		r = adapt_admit(m, task, problem);
		warm = false;
	}
	if (r < 0)
		return r;
	r = connect_to_scheduler(task, jobs_from);
	if (r < 0)
		return problem_set(problem, r, "graced could not set up the reservation: %s", strerror(-r));
	task->state->credit_q16 = warm ? WARM_CREDIT_Q16 : 0;
	return 0;
}

int task_new(struct manager *m, const struct task_request *request, struct task **ret,
	     struct problem *problem)
{
	struct task *task = calloc(1, sizeof(*task));
	int r;

	if (!task || !(task->offers = calloc(request->level_count, sizeof(*task->offers)))) {
		free(request->levels);
		free(task);
		return problem_set(problem, -ENOMEM, "graced is out of memory");
	}
	task->manager = m;
	task->target = request->target;
	task->levels = request->levels;
	task->level_count = request->level_count;
	task->owner = *request->owner;
	task->page_fd = task->claim.cpu = -1;
	snprintf(task->name, sizeof(task->name), "%s", request->name);
	r = admit_task(m, task, request->jobs_from, problem);
	if (r < 0) {
		release(task);
		return r;
	}
	m->tasks[m->task_count++] = *ret = task;
	adapt(m);
	if (m->task_count == 1)
		hardware_check(m);
	log_debug("\"%s\" (thread %d, user %u) is admitted at level \"%s\"", task->name, task->owner.tid,
		  task->owner.uid, task->levels[task->level].name);
	return 0;
}

void task_free(struct task *task)
{
	struct manager *m = task->manager;
	unsigned index = 0;

	learn(m, task);
	if (m->config.stored_profiles && task->unsaved_jobs >= SETTLED_JOBS)
		profile_save(profile_directory(), task->owner.uid, task->name, task->levels,
			     task->level_count);
	log_debug("\"%s\" has left after %llu jobs, %llu missed", task->name, task->state->jobs,
		  task->state->missed);

	while (m->tasks[index] != task)
		index++;
	memmove(m->tasks + index, m->tasks + index + 1, (--m->task_count - index) * sizeof(struct task *));
	if (task->connection)
		connection_lose_task(task->connection);
	release(task);
	adapt_soon(m);
}

static void forget_dead_threads(struct task *task)
{
	for (unsigned i = task->member_count; i--;)
		if (!process_is_alive(task->members[i]) ||
		    scheduler_slot_of(&task->manager->scheduler, task->members[i]) != (int)task->slot) {
			close(task->members[i]);
			task->members[i] = task->members[--task->member_count];
		}
}

unsigned task_thread_count(struct task *task)
{
	struct process process;

	if (!task->page)
		return process_identify(&process, task->owner.pidfd) ? 1 : process.threads;
	forget_dead_threads(task);
	return 1 + task->member_count;
}

int task_add_thread(struct task *task, const struct process *thread, struct problem *problem)
{
	struct scheduler *scheduler = &task->manager->scheduler;
	int r, fd;

	if (scheduler_slot_of(scheduler, thread->pidfd) == (int)task->slot)
		return 0;
	r = check_vacant(task->manager, thread, false, problem);
	if (r < 0)
		return r;
	forget_dead_threads(task);
	if (task->member_count == GRACE_THREADS_MAX - 1)
		return problem_set(problem, -EUSERS, "a task has at most %d threads: remove one first",
				   GRACE_THREADS_MAX);
	fd = fcntl(thread->pidfd, F_DUPFD_CLOEXEC, 3);
	r = fd < 0 ? -errno : scheduler_enrol(scheduler, fd, (int)task->slot);
	if (r < 0) {
		if (fd >= 0)
			close(fd);
		return problem_set(problem, r, "graced could not add thread %d: %s", thread->tid,
				   strerror(-r));
	}
	task->members[task->member_count++] = fd;
	return 0;
}

int task_remove_thread(struct task *task, const struct process *thread, struct problem *problem)
{
	struct scheduler *scheduler = &task->manager->scheduler;

	if (thread->tid == task->owner.tid || scheduler_slot_of(scheduler, thread->pidfd) != (int)task->slot)
		return problem_set(problem, -EINVAL, "thread %d was not added to this task", thread->tid);
	scheduler_enrol(scheduler, thread->pidfd, -1);
	forget_dead_threads(task);
	return 0;
}

static double utility_seconds(const struct task *task)
{
	return task->past_utility +
	       level_utility(task->levels, task->level) * (now_ns() - task->level_since_ns) / 1e9;
}

void task_set_level(struct task *task, unsigned level)
{
	if (task->level_since_ns) {
		task->past_utility = utility_seconds(task);
		task->level_changes++;
	}
	task->level_since_ns = now_ns();
	task->level = task->plan->level = level;
	task->window.count = 0;
	task->plan->report_at = task->state->jobs + 2;
	if (task->page)
		WRITE_ONCE(task->page->level, level);
}

/* Eq. 7.4 */
double task_achieved_utility(const struct task *task)
{
	return utility_seconds(task) * (1 - (double)task->state->missed / max_u64(task->state->jobs, 1));
}
