/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * libgrace: soft real-time reservations for media programs, without privilege.
 *
 * Failures are negative errno values. Times are CLOCK_MONOTONIC nanoseconds. A handle belongs to the thread
 * that made it. A program needs no second code path: with no daemon, or when refused, the handle still gives
 * a level and paces jobs, and it is picked up when a daemon appears or room is made.
 */
#ifndef GRACE_H
#define GRACE_H

#include <stdint.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

struct grace_task;

/* Makes a handle for the calling thread. The name is 1 to 63 bytes of UTF-8, and keys the stored profile. */
int grace_enter(struct grace_task **ret, const char *name);

/*
 * Offers a quality level, before grace_commit(), and returns its index. At most 512.
 *   utility    its worth to the user, up to 1e9; 0 takes log10 of its demand in MHz
 *   period_ns  1 ms to 10 s
 *   cycles     a first guess at a job's cost; 0 if unknown. The real cost is learned either way.
 */
int grace_add_level(struct grace_task *task, const char *name, double utility, uint64_t period_ns,
		    uint64_t cycles);

/* The fraction of deadlines to meet, above 0 and at most 1, before grace_commit(). The default is 0.95. */
int grace_set_target(struct grace_task *task, double fraction);

/*
 * Before grace_commit(): a job's deadline may be up to this many periods after its release, as when decoded
 * frames wait in a queue. From 1 to 64. The default is 1, or what the deadlines given to grace_begin_job()
 * show.
 */
int grace_set_queue(struct grace_task *task, unsigned jobs);

/*
 * Asks for the reservation. Negative if not admitted: -ENOSPC when it does not fit, -ENOENT or -ECONNREFUSED
 * with no daemon. The handle works in every case.
 */
int grace_commit(struct grace_task *task);

/*
 * After grace_commit(): allows grace_add_level() and grace_set_queue() again, until the next grace_commit().
 * If any levels are added, they then replace the old ones. One that keeps its name and its cycles keeps what
 * was learned of it, so a new frame rate is the same levels with another period.
 */
int grace_revise(struct grace_task *task);

/* Why the task holds no reservation, in a sentence for the user; NULL if it holds one. */
const char *grace_reason(struct grace_task *task);

/* The index of the level to run the next job at. It makes no system call. */
int grace_level(struct grace_task *task);

/*
 * How many jobs to run for each wake: more than 1 where a queue allows it, and fewer wakes would save more
 * than a slower speed. grace_finish_job() follows it by itself. It makes no system call.
 */
int grace_batch(struct grace_task *task);

/* Ends a job, sleeps until the next period and begins the next. Returns the cycles used; 0 if unknown. */
int64_t grace_finish_job(struct grace_task *task);

/*
 * In place of grace_finish_job(), for programs paced by vsync, a sound card or their own timer. Neither
 * sleeps. size is anything that predicts the job's cost, such as a packet's bytes; 0 if unknown.
 */
int grace_begin_job(struct grace_task *task, uint64_t deadline_ns, uint64_t size);
int64_t grace_end_job(struct grace_task *task);

/*
 * Lets another thread of this process, by its gettid(), share the budget and deadline. At most 64 in all. The
 * task gets a budget on as many CPUs as they keep busy.
 */
int grace_add_thread(struct grace_task *task, pid_t tid);
int grace_remove_thread(struct grace_task *task, pid_t tid);

/* Gives the reservation back and frees the handle. NULL is allowed. */
void grace_exit(struct grace_task *task);

#ifdef __cplusplus
}
#endif

#endif
