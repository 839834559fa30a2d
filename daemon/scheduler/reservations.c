// SPDX-License-Identifier: GPL-2.0-only
/* Each reservation's plan and stats, and which threads are in it. */
#include <assert.h>
#include <bpf/bpf.h>
#include <errno.h>
#include <string.h>

#include "grace/clock.h"
#include "scheduler/internal.h"

#define WARM_CREDIT_Q16 MISS_Q16

static const enum jobs_from jobs_from[] = {
	[JOB_SOURCE_PAGE] = JOBS_FROM_PAGE,   [JOB_SOURCE_WAKES] = JOBS_FROM_WAKES,
	[JOB_SOURCE_CLOCK] = JOBS_FROM_CLOCK, [JOB_SOURCE_PROBING] = JOBS_PROBING,
	[JOB_SOURCE_NONE] = JOBS_NONE,
};

static struct reservation_plan *plan_of(const struct scheduler *s, unsigned id)
{
	assert(id < GRACE_TASKS_MAX && s->taken[id]);
	return &s->plans[id];
}

/* The BPF program clears them when it first meets the reservation. Until then they are the last one's. */
static const struct reservation_stats *stats_of(const struct scheduler *s, unsigned id)
{
	static const struct reservation_stats none;

	return __atomic_load_n(&s->stats[id].generation, __ATOMIC_ACQUIRE) == plan_of(s, id)->generation
		       ? &s->stats[id]
		       : &none;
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
	struct reservation_plan *plan;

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
	plan = plan_of(s, id);
	*plan = (struct reservation_plan){ .jobs_from = jobs_from[source], .since_ns = now_ns() };
	scheduler_request_report(s, id, 1);
	scheduler_watch_affinity(s, id);
	__atomic_store_n(&plan->generation, s->last_public_id, __ATOMIC_RELEASE);
	*ret = (struct scheduler_handle){ .id = id, .public_id = s->last_public_id, .page_fd = page_fd };
	return 0;
}

void scheduler_remove_reservation(struct scheduler *s, unsigned id)
{
	struct reservation_plan *plan = plan_of(s, id);

	plan->placement.count = 0;
	plan->generation = 0; /* which ends its threads' memberships */
	pages_unmap(s, id);
	s->taken[id] = false;
}

static int set_membership(struct scheduler *s, int pidfd, unsigned id, uint32_t generation)
{
	int r = bpf_map_update_elem(s->memberships_map, &pidfd, &(struct reservation_ref){ id, generation },
				    BPF_ANY);

	raise_seq(s, &s->settings->membership_seq);
	return r;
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
	struct reservation_ref ref;

	if (bpf_map_lookup_elem(s->memberships_map, &pidfd, &ref) < 0)
		return -ENOENT;
	if (!ref.generation || ref.generation != s->plans[ref.id].generation)
		return -ENOENT;
	return (int)ref.id;
}

void scheduler_set_bandwidth(struct scheduler *s, unsigned id, const struct scheduler_bandwidth *bandwidth)
{
	const struct blend *blend = &bandwidth->blend;
	struct placement placement = {
		.count = bandwidth->server_count,
		.width = blend->width,
		.fast_count = blend->fast_count,
		.slow_top_khz = blend->slow_top_khz,
		.budget_cycles = bandwidth->budget_cycles,
		.freqs.count = blend->speeds.count,
	};

	for (unsigned i = 0; i < bandwidth->server_count; i++) {
		const struct scheduler_server *server = &bandwidth->servers[blend->order[i]];

		assert(server->cpu < s->cpu_count);
		placement.servers[i] =
			(struct server_plan){ server->cpu, server->budget_cycles, server->spare_cycles };
	}
	memcpy(placement.freqs.khz, blend->speeds.khz, sizeof(placement.freqs.khz));
	plan_of(s, id)->period_ns = bandwidth->period_ns;
	plan_of(s, id)->placement = placement;
}

void scheduler_set_speed_plan(struct scheduler *s, unsigned id, const struct speed_plan *plan)
{
	plan_of(s, id)->speed = *plan;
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
	raise_seq(s, &plan_of(s, id)->report_seq);
}

void scheduler_watch_affinity(struct scheduler *s, unsigned id)
{
	raise_seq(s, &plan_of(s, id)->affinity_seq);
}

void scheduler_restart_jobs(struct scheduler *s, unsigned id, enum job_source source, bool warm)
{
	struct reservation_plan *plan = plan_of(s, id);

	assert((source == JOB_SOURCE_PAGE) == (s->pages[id] != NULL));

	plan->jobs_from = jobs_from[source];
	plan->first_credit_q16 = warm ? WARM_CREDIT_Q16 : 0;
	raise_seq(s, &plan->restart_seq);
}

void scheduler_set_role(struct scheduler *s, unsigned id, enum role role)
{
	plan_of(s, id)->role = role;
}

void scheduler_set_queue(struct scheduler *s, unsigned id, unsigned queue)
{
	plan_of(s, id)->queue = queue;
}

void scheduler_set_batch(struct scheduler *s, unsigned id, unsigned jobs)
{
	if (s->pages[id])
		WRITE_ONCE(s->pages[id]->batch, jobs);
}

void scheduler_set_paused(struct scheduler *s, unsigned id, bool paused, bool may_resume)
{
	plan_of(s, id)->paused = paused;
	plan_of(s, id)->reports_work = paused && may_resume;
}

void scheduler_set_adaptive(struct scheduler *s, unsigned id)
{
	plan_of(s, id)->adaptive = true;
}

void scheduler_take_children(struct scheduler *s, unsigned id)
{
	plan_of(s, id)->takes_children = true;
}

void scheduler_set_discovered(struct scheduler *s, unsigned id)
{
	plan_of(s, id)->discovered = true;
}

struct scheduler_reservation_stats scheduler_reservation_stats(const struct scheduler *s, unsigned id)
{
	const struct reservation_stats *stats = stats_of(s, id);

	return (struct scheduler_reservation_stats){
		.jobs = __atomic_load_n(&stats->jobs, __ATOMIC_ACQUIRE),
		.missed = stats->missed,
		.wakes = __atomic_load_n(&stats->wake_count, __ATOMIC_ACQUIRE),
		.cycles = stats->total_cycles,
		.busy_ns = stats->total_busy_ns,
		.nj = stats->total_nj,
		.threaded_jobs = stats->threaded_jobs,
		.active_ns = stats->active_ns,
		.found_queue = stats->found_queue,
		.has_forked = s->stats[id].forked_generation == plan_of(s, id)->generation,
		.awake = stats->runnable,
		.behind = stats->control.credit_q16 <= 0,
	};
}

/* The oldest entry of a full ring is left out, because the BPF program overwrites it next. */
static uint64_t first_readable(uint64_t from, uint64_t to, unsigned ring_size, unsigned max)
{
	return max_u64(from, sub_sat(to, min_u64(ring_size - 1, max)));
}

unsigned scheduler_read_samples(const struct scheduler *s, unsigned id, uint64_t from, uint64_t to,
				struct sample *ret, unsigned max)
{
	const struct reservation_stats *stats = stats_of(s, id);
	unsigned count = 0;

	for (uint64_t i = first_readable(from, to, HISTORY_JOBS, max); i < to; i++)
		ret[count++] = stats->history[i % HISTORY_JOBS];
	return count;
}

unsigned scheduler_read_wakes(const struct scheduler *s, unsigned id, uint64_t from, uint64_t to,
			      struct wake *ret, unsigned max)
{
	const struct reservation_stats *stats = stats_of(s, id);
	unsigned count = 0;

	/* Each CPU reads the clock before it takes the lock, so two wakes can be out of order. */
	for (uint64_t i = first_readable(from, to, WAKES_KEPT, max); i < to; i++) {
		ret[count] = stats->wakes[i % WAKES_KEPT];
		if (!count || ret[count].time_ns >= ret[count - 1].time_ns)
			count++;
	}
	return count;
}

void scheduler_read_stream(const struct scheduler *s, int pidfd, enum stream_kind kind, struct stream *ret)
{
	struct streams streams;

	if (bpf_map_lookup_elem(s->streams_map, &pidfd, &streams) >= 0)
		*ret = streams.of[kind];
}
