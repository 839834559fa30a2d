// SPDX-License-Identifier: GPL-2.0-only
/* Each reservation's plan and state, and which threads are in it. */
#include <assert.h>
#include <bpf/bpf.h>
#include <errno.h>
#include <string.h>

#include "grace/clock.h"
#include "scheduler/internal.h"

#define WARM_CREDIT_Q16 MISS_Q16

static_assert(SPEED_PLAN_CLASSES == SCHEDULE_CLASSES, "a speed plan is copied whole");

static const enum jobs_from jobs_from[] = {
	[JOB_SOURCE_PAGE] = JOBS_FROM_PAGE,
	[JOB_SOURCE_WAKES] = JOBS_FROM_WAKES,
	[JOB_SOURCE_PROBING] = JOBS_PROBING,
	[JOB_SOURCE_NONE] = JOBS_NONE,
};

static struct task_plan *plan_of(const struct scheduler *s, unsigned id)
{
	assert(id < GRACE_TASKS_MAX && s->taken[id]);
	return &s->plans[id];
}

static struct task_state *state_of(const struct scheduler *s, unsigned id)
{
	assert(id < GRACE_TASKS_MAX && s->taken[id]);
	return &s->states[id];
}

static int find_free_id(const struct scheduler *s)
{
	for (int id = 0; id < GRACE_TASKS_MAX; id++)
		if (!s->taken[id])
			return id;
	return -ENOSPC;
}

int scheduler_add_reservation(struct scheduler *s, enum job_source source, struct scheduler_handle *ret)
{
	int id = source == JOB_SOURCE_PAGE ? pages_find_fresh(s) : find_free_id(s), page_fd = -1;

	if (id < 0)
		return id;
	if (source == JOB_SOURCE_PAGE) {
		page_fd = pages_map(s, id);
		if (page_fd < 0)
			return page_fd;
	}
	/* The public ID is also the plan's generation, where 0 means free. */
	if (!++s->last_public_id)
		s->last_public_id = 1;
	s->taken[id] = true;
	memset(&s->states[id], 0, sizeof(*s->states));
	s->plans[id] = (struct task_plan){
		.generation = s->last_public_id,
		.cpu = NO_CPU,
		.jobs_from = jobs_from[source],
		.report_at = 1,
	};
	*ret = (struct scheduler_handle){ .id = id, .public_id = s->last_public_id, .page_fd = page_fd };
	return 0;
}

void scheduler_remove_reservation(struct scheduler *s, unsigned id)
{
	struct task_plan *plan = plan_of(s, id);

	plan->cpu = NO_CPU;
	plan->generation = 0; /* which ends its threads' memberships */
	pages_unmap(s, id);
	s->taken[id] = false;
}

static int set_membership(struct scheduler *s, int pidfd, unsigned id, uint32_t generation)
{
	struct thread thread;

	if (bpf_map_lookup_elem(s->threads_map, &pidfd, &thread) < 0)
		thread = (struct thread){ 0 };
	thread.slot = id;
	thread.generation = generation;
	thread.wake_index = 0;
	return bpf_map_update_elem(s->threads_map, &pidfd, &thread, BPF_ANY);
}

int scheduler_add_thread(struct scheduler *s, unsigned id, int pidfd)
{
	return set_membership(s, pidfd, id, plan_of(s, id)->generation);
}

int scheduler_remove_thread(struct scheduler *s, int pidfd)
{
	return set_membership(s, pidfd, 0, 0);
}

int scheduler_reservation_of(const struct scheduler *s, int pidfd)
{
	struct thread thread;

	if (bpf_map_lookup_elem(s->threads_map, &pidfd, &thread) < 0)
		return -ENOENT;
	if (!thread.generation || thread.generation != s->plans[thread.slot].generation)
		return -ENOENT;
	return (int)thread.slot;
}

void scheduler_set_bandwidth(struct scheduler *s, unsigned id, const struct scheduler_bandwidth *bandwidth)
{
	struct task_plan *plan = plan_of(s, id);

	assert(bandwidth->cpu < (int)s->cpu_count);

	plan->bandwidth = (struct bandwidth){
		.period_ns = bandwidth->period_ns,
		.budget_cycles = bandwidth->budget_cycles,
		.spare_cycles = bandwidth->spare_cycles,
	};
	plan->cpu = bandwidth->cpu < 0 ? NO_CPU : (__u32)bandwidth->cpu;
}

void scheduler_set_speed_plan(struct scheduler *s, unsigned id, const struct speed_plan *speeds)
{
	struct task_plan *plan = plan_of(s, id);

	memcpy(plan->classes, speeds->classes, sizeof(plan->classes));
	plan->class_count = speeds->class_count;
	plan->mean_kcycles = speeds->mean_kcycles;
	plan->predictor = speeds->predictor;
	plan->pattern = speeds->pattern;
	plan->earned_q16 = speeds->earned_q16;
	plan->least_credit_q16 = speeds->least_credit_q16;
}

void scheduler_set_level(struct scheduler *s, unsigned id, unsigned level)
{
	plan_of(s, id)->level = level;
	if (s->pages[id])
		WRITE_ONCE(s->pages[id]->level, level);
}

void scheduler_request_report(struct scheduler *s, unsigned id, uint64_t at_job)
{
	plan_of(s, id)->report_at = at_job;
	state_of(s, id)->reported = false;
}

void scheduler_restart_jobs(struct scheduler *s, unsigned id, enum job_source source, bool warm)
{
	struct task_state *state = state_of(s, id);

	assert((source == JOB_SOURCE_PAGE) == (s->pages[id] != NULL));

	plan_of(s, id)->jobs_from = jobs_from[source];
	state->job.begun = false;
	state->credit_q16 = warm ? WARM_CREDIT_Q16 : 0;
}

void scheduler_assume_woken(struct scheduler *s, unsigned id)
{
	state_of(s, id)->woke_ns = now_ns();
}

struct scheduler_reservation_stats scheduler_reservation_stats(const struct scheduler *s, unsigned id)
{
	const struct task_state *state = state_of(s, id);

	return (struct scheduler_reservation_stats){
		.jobs = READ_ONCE(state->jobs),
		.missed = state->missed,
		.wakes = READ_ONCE(state->wake_count),
		.cycles = state->total_cycles,
		.busy_ns = state->total_busy_ns,
		.awake = state->awake,
	};
}

/* The oldest entry of a full ring is left out, because the BPF program overwrites it next. */
static uint64_t first_readable(uint64_t from, uint64_t to, unsigned ring_size, unsigned max)
{
	return max_u64(from, beyond(to, min_u64(ring_size - 1, max)));
}

unsigned scheduler_read_samples(const struct scheduler *s, unsigned id, uint64_t from, uint64_t to,
				struct sample *ret, unsigned max)
{
	const struct task_state *state = state_of(s, id);
	unsigned count = 0;

	for (uint64_t i = first_readable(from, to, HISTORY_JOBS, max); i < to; i++)
		ret[count++] = state->history[i % HISTORY_JOBS];
	return count;
}

unsigned scheduler_read_wakes(const struct scheduler *s, unsigned id, uint64_t from, uint64_t to,
			      struct wake *ret, unsigned max)
{
	const struct task_state *state = state_of(s, id);
	unsigned count = 0;

	/* Several CPUs write the ring with no lock, so a wake that is out of order is dropped. */
	for (uint64_t i = first_readable(from, to, WAKES_KEPT, max); i < to; i++) {
		ret[count] = state->wakes[i % WAKES_KEPT];
		if (!count || ret[count].time_ns >= ret[count - 1].time_ns)
			count++;
	}
	return count;
}
