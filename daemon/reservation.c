// SPDX-License-Identifier: GPL-2.0-only
#include "reservation.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "grace/clock.h"
#include "macro.h"
#include "platform/sysfs.h"

struct reservation *reservation_new(const struct reservation_request *request)
{
	struct reservation *reservation;

	assert(request->level_count > 0);

	reservation = malloc(sizeof(*reservation));
	if (!reservation)
		return NULL;
	*reservation = (struct reservation){
		.target = request->target,
		.levels = calloc(request->level_count, sizeof(struct level)),
		.offers = calloc(request->level_count, sizeof(struct item)),
		.level_count = request->level_count,
		.queue = request->queue ?: 1,
		.queue_given = request->queue,
		.origin = request->origin,
		.since_ns = now_ns(),
		.began = time(NULL),
		.owner = *request->owner,
		.job_source = request->job_source,
		.page_fd = -1,
	};
	if (!reservation->levels || !reservation->offers) {
		reservation_free(reservation);
		return NULL;
	}
	memcpy(reservation->levels, request->levels, request->level_count * sizeof(struct level));
	snprintf(reservation->name, sizeof(reservation->name), "%s", request->name);
	return reservation;
}

void reservation_free(struct reservation *reservation)
{
	assert(!reservation->table);

	if (reservation->page_fd >= 0)
		close(reservation->page_fd);
	for (unsigned i = 0; i < reservation->member_count; i++)
		close(reservation->members[i]);
	sd_event_source_disable_unref(reservation->exit_source);
	free(reservation->levels);
	free(reservation->offers);
	free(reservation);
}

static int on_owner_exit(sd_event_source *source UNUSED, int fd UNUSED, uint32_t events UNUSED,
			 void *userdata)
{
	struct reservation *reservation = userdata;

	reservation->table->owner_exited(reservation, reservation->table->userdata);
	return 0;
}

/* The owner's pidfd is a copy, which exit_source closes. */
static int watch_owner(struct reservation *reservation, const struct process *owner, sd_event *event)
{
	int fd = fcntl(owner->pidfd, F_DUPFD_CLOEXEC, 3), r;
	sd_event_source *source;

	if (fd < 0)
		return -errno;
	r = sd_event_add_io(event, &source, fd, EPOLLIN, on_owner_exit, reservation);
	if (r < 0) {
		close(fd);
		return r;
	}
	sd_event_source_disable_unref(reservation->exit_source);
	reservation->exit_source = source;
	reservation->owner = *owner;
	reservation->owner.pidfd = fd;
	return sd_event_source_set_io_fd_own(source, true);
}

int reservation_set_owner(struct reservation *reservation, const struct process *owner)
{
	return watch_owner(reservation, owner, reservation->table->event);
}

int reservation_table_add(struct reservation_table *table, struct reservation *reservation)
{
	struct scheduler_handle handle;
	int r;

	assert(table->count < GRACE_TASKS_MAX);
	assert(!reservation->table);

	r = watch_owner(reservation, &reservation->owner, table->event);
	if (r < 0)
		return r;
	r = scheduler_add_reservation(table->scheduler, reservation->job_source, &handle);
	if (r < 0)
		return r;
	reservation->id = handle.id;
	reservation->public_id = handle.public_id;
	reservation->page_fd = handle.page_fd;
	if (reservation->origin == ORIGIN_DISCOVERY)
		scheduler_set_discovered(table->scheduler, handle.id);
	if (reservation->origin == ORIGIN_CLIENT)
		scheduler_set_adaptive(table->scheduler, handle.id);
	if (reservation_takes_children(reservation))
		scheduler_take_children(table->scheduler, handle.id);
	r = scheduler_add_thread(table->scheduler, handle.id, reservation->owner.pidfd);
	if (r < 0) {
		scheduler_remove_reservation(table->scheduler, handle.id);
		return r;
	}
	reservation->table = table;
	table->all[table->count++] = table->by_id[handle.id] = reservation;
	reservation_set_queue(reservation, reservation->queue);
	return 0;
}

void reservation_table_remove(struct reservation_table *table, struct reservation *reservation)
{
	unsigned index = 0;

	assert(reservation->table == table);

	while (table->all[index] != reservation)
		index++;
	table->count--;
	memmove(table->all + index, table->all + index + 1,
		(table->count - index) * sizeof(struct reservation *));
	table->by_id[reservation->id] = NULL;
	scheduler_remove_reservation(table->scheduler, reservation->id);
	reservation->table = NULL;
}

struct reservation *reservation_of_thread(const struct reservation_table *table, int pidfd)
{
	int id = scheduler_reservation_of(table->scheduler, pidfd);

	return id < 0 ? NULL : table->by_id[id];
}

struct reservation *reservation_by_public_id(const struct reservation_table *table, uint64_t public_id)
{
	for_each_reservation(reservation, table)
		if (reservation->public_id == public_id)
			return reservation;
	return NULL;
}

static bool has_thread(const struct reservation *reservation, int pidfd)
{
	return reservation_of_thread(reservation->table, pidfd) == reservation;
}

static void forget_departed_threads(struct reservation *reservation)
{
	for (unsigned i = reservation->member_count; i--;) {
		int pidfd = reservation->members[i];

		if (process_is_alive(pidfd) && has_thread(reservation, pidfd))
			continue;
		close(pidfd);
		reservation->members[i] = reservation->members[--reservation->member_count];
	}
}

static void reach_affinity_of(pid_t tid, void *userdata)
{
	struct reservation *reservation = userdata;
	cpu_set_t allowed;

	if (sched_getaffinity(tid, sizeof(allowed), &allowed) >= 0)
		CPU_OR(&reservation->reachable, &reservation->reachable, &allowed);
}

static int add_member(struct reservation *reservation, int pidfd)
{
	int fd = fcntl(pidfd, F_DUPFD_CLOEXEC, 3), r;

	if (fd < 0)
		return -errno;
	r = scheduler_add_thread(reservation->table->scheduler, reservation->id, fd);
	if (r < 0) {
		close(fd);
		return r;
	}
	reservation->members[reservation->member_count++] = fd;
	return 0;
}

int reservation_add_thread(struct reservation *reservation, const struct process *thread,
			   struct problem *problem)
{
	int r;

	forget_departed_threads(reservation);
	if (reservation->member_count == GRACE_THREADS_MAX - 1)
		return problem_set(problem, -EUSERS, "a task has at most %d threads: remove one first",
				   GRACE_THREADS_MAX);
	r = add_member(reservation, thread->pidfd);
	if (r < 0)
		return problem_set(problem, r, "graced could not add thread %d: %s", thread->tid,
				   strerror(-r));
	reach_affinity_of(thread->tid, reservation);
	return 0;
}

int reservation_remove_thread(struct reservation *reservation, const struct process *thread,
			      struct problem *problem)
{
	if (thread->tid == reservation->owner.tid || !has_thread(reservation, thread->pidfd))
		return problem_set(problem, -EINVAL, "thread %d was not added to this task", thread->tid);
	scheduler_remove_thread(reservation->table->scheduler, thread->pidfd);
	forget_departed_threads(reservation);
	return 0;
}

unsigned reservation_thread_count(struct reservation *reservation)
{
	struct process process;

	if (reservation_is_adopted(reservation))
		return process_identify(&process, reservation->owner.pidfd) < 0 ? 1 : process.threads;
	forget_departed_threads(reservation);
	return 1 + reservation->member_count;
}

void reservation_read_affinity(struct reservation *reservation)
{
	struct process member;

	CPU_ZERO(&reservation->reachable);
	reach_affinity_of(reservation->owner.tid, reservation);
	reservation->allowed = reservation->reachable;
	if (reservation_is_adopted(reservation))
		process_list(path_of("%d/task", reservation->owner.pid).text, reach_affinity_of, reservation);
	for (unsigned i = 0; i < reservation->member_count; i++)
		if (process_identify(&member, reservation->members[i]) >= 0)
			reach_affinity_of(member.tid, reservation);
}

struct scheduler_reservation_stats reservation_stats(const struct reservation *reservation)
{
	return scheduler_reservation_stats(reservation->table->scheduler, reservation->id);
}

/*
 * A client says when each job is due. One thread's wakes say so too, but several threads may be working ahead
 * of their deadlines, and only their frames can tell.
 */
struct tally reservation_tally(const struct reservation *reservation)
{
	struct scheduler_reservation_stats stats = reservation_stats(reservation);

	if (!reservation_is_adopted(reservation))
		return (struct tally){ stats.jobs, stats.missed, true };
	if (reservation->role != ROLE_SCREEN &&
	    (reservation->role == ROLE_VIDEO || reservation->frames.frames))
		return reservation->frames;
	if (reservation->job_source == JOB_SOURCE_CLOCK || stats.threaded_jobs > stats.jobs / 10)
		return (struct tally){ stats.jobs };
	return (struct tally){ stats.jobs, stats.missed, true };
}

struct history_entry reservation_history_entry(const struct reservation *reservation)
{
	struct history_entry entry = {
		.public_id = reservation->public_id,
		.uid = reservation->owner.uid,
		.origin = reservation->origin,
		.role = reservation->role,
		.began = reservation->began,
		.length_ns =
			(reservation->paused ? reservation->paused_ns : now_ns()) - reservation->since_ns,
		.period_ns = reservation->levels[reservation->level].period_ns,
		.tally = reservation_tally(reservation),
		.energy_j = reservation_stats(reservation).nj / 1e9,
	};

	memcpy(entry.name, reservation->name, sizeof(entry.name));
	return entry;
}

static double utility_seconds(const struct reservation *reservation)
{
	double utility = level_utility(reservation->levels, reservation->level);

	return reservation->past_utility + utility * (now_ns() - reservation->level_since_ns) / 1e9;
}

/* Eq. 7.4 */
double reservation_achieved_utility(const struct reservation *reservation)
{
	struct tally tally = reservation_tally(reservation);

	return utility_seconds(reservation) * (1 - (double)tally.missed / max_u64(tally.frames, 1));
}

static uint64_t filling_periods(const struct reservation *reservation)
{
	return 2ULL * reservation->queue;
}

/* Its work may be new, and a player starts that by decoding a whole queue at once. */
static void await_filling(struct reservation *reservation)
{
	if (reservation->job_source == JOB_SOURCE_CLOCK && reservation_is_queued(reservation))
		reservation->filled_at_job =
			reservation_stats(reservation).jobs + filling_periods(reservation);
}

void reservation_set_level(struct reservation *reservation, unsigned level)
{
	struct scheduler *scheduler = reservation->table->scheduler;

	assert(level < reservation->level_count);

	if (reservation->level_since_ns) {
		reservation->past_utility = utility_seconds(reservation);
		reservation->level_changes++;
	}
	reservation->level_since_ns = now_ns();
	reservation->level = level;
	reservation->window.count = 0;
	scheduler_set_level(scheduler, reservation->id, level);
	/* The next job to end may have begun at the old level. */
	scheduler_request_report(scheduler, reservation->id, reservation_stats(reservation).jobs + 2);
	await_filling(reservation);
	reservation->table->level_set(reservation, reservation->table->userdata);
}

static void restart_jobs(struct reservation *reservation)
{
	struct scheduler *scheduler = reservation->table->scheduler;

	scheduler_restart_jobs(scheduler, reservation->id, reservation->job_source, false);
	reservation->window.count = 0;
	reservation->jobs_read = reservation_stats(reservation).jobs;
	scheduler_request_report(scheduler, reservation->id, reservation->jobs_read + 1);
	await_filling(reservation);
}

int reservation_set_levels(struct reservation *reservation, const struct level *levels, unsigned count)
{
	struct level *fresh = malloc(count * sizeof(*fresh));
	struct item *offers = calloc(count, sizeof(*offers));
	int running;

	if (!fresh || !offers) {
		free(fresh);
		free(offers);
		return -ENOMEM;
	}
	reservation->past_utility = utility_seconds(reservation);
	reservation->level_since_ns = now_ns();
	memcpy(fresh, levels, count * sizeof(*fresh));
	levels_inherit(fresh, count, reservation->levels, reservation->level_count);
	running = levels_find(fresh, count, &reservation->levels[reservation->level]);

	free(reservation->levels);
	free(reservation->offers);
	reservation->levels = fresh;
	reservation->offers = offers;
	reservation->level_count = count;
	reservation->level = reservation->claim.level = running < 0 ? levels_best(fresh, count) : running;
	reservation->has_ceiling = false;
	reservation->time_s = 0;
	if (running < 0)
		restart_jobs(reservation);
	scheduler_set_level(reservation->table->scheduler, reservation->id, reservation->level);
	return 0;
}

void reservation_forget(struct reservation *reservation)
{
	restart_jobs(reservation);
	levels_declare(reservation->levels, reservation->level_count);
	reservation->has_ceiling = false;
	reservation->time_s = 0;
	reservation->speed_plan.class_count = 0;
	reservation_set_speed_plan(reservation, &reservation->speed_plan);
	reservation_set_queue(reservation, reservation->queue);
}

void reservation_set_queue(struct reservation *reservation, unsigned queue)
{
	reservation->queue = queue;
	scheduler_set_queue(reservation->table->scheduler, reservation->id,
			    reservation_is_queued(reservation) ? queue : 0);
}

void reservation_set_bandwidth(struct reservation *reservation, const struct scheduler_bandwidth *bandwidth)
{
	reservation->bandwidth = *bandwidth;
	scheduler_set_bandwidth(reservation->table->scheduler, reservation->id, bandwidth);
}

void reservation_set_speed_plan(struct reservation *reservation, const struct speed_plan *plan)
{
	reservation->speed_plan = *plan;
	scheduler_set_speed_plan(reservation->table->scheduler, reservation->id, plan);
}

void reservation_set_seeking(struct reservation *reservation, bool seeking)
{
	if (reservation->seeking && !seeking) {
		await_filling(reservation);
		reservation->sought_ns = now_ns() + filling_periods(reservation) *
							    reservation->levels[reservation->level].period_ns;
	}
	reservation->seeking = seeking;
}

void reservation_set_paused(struct reservation *reservation, bool paused)
{
	reservation->paused = paused;
	reservation->paused_ns = now_ns();
	scheduler_set_paused(reservation->table->scheduler, reservation->id, paused,
			     !reservation->pause_given);
}

void reservation_restart(struct reservation *reservation, enum job_source job_source, uint64_t period_ns)
{
	assert(reservation_is_adopted(reservation));
	assert(reservation->level_count == 1);

	reservation->job_source = job_source;
	reservation->levels->period_ns = period_ns;
	reservation_forget(reservation);
}

void reservation_repace(struct reservation *reservation)
{
	enum pacer pacer = reservation->queue > 1 ? PACER_QUEUE : PACER_FRAMES;
	enum job_source source = reservation->queue > 1 || reservation->role == ROLE_VIDEO ? JOB_SOURCE_CLOCK
											   : JOB_SOURCE_WAKES;

	assert(reservation->origin == ORIGIN_CLIENT);

	if (!reservation_is_adopted(reservation) ||
	    (source == reservation->job_source &&
	     (source == JOB_SOURCE_WAKES || pacer == reservation->pacer)))
		return;
	reservation->pacer = pacer;
	reservation->job_source = source;
	reservation_forget(reservation);
}

void reservation_note_role(struct reservation *reservation, enum role role)
{
	assert(role != ROLE_NONE);

	reservation->role = role;
	scheduler_set_role(reservation->table->scheduler, reservation->id, role);
}

void reservation_set_role(struct reservation *reservation, enum role role, uint64_t period_ns)
{
	reservation_note_role(reservation, role);
	reservation_restart(reservation, JOB_SOURCE_CLOCK, period_ns);
}

const char *role_name(enum role role)
{
	static const char *const names[] = { NULL, "video", "sound", "screen" };

	return names[role];
}
