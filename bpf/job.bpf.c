// SPDX-License-Identifier: GPL-2.0-only
/*
 * A reservation's jobs: where they begin and end, what they cost, and what the next one will.
 *
 * Each CPU tells the reservation when it starts or stops running one of its threads, and how fast. The job's
 * cycles are the integral of those speeds, so they are up to date whichever CPU ends it, and no CPU has
 * anything left to hand in. Its critical path is the same integral over the number of CPUs that it keeps
 * busy.
 */
#include "units.h"

#define KCYCLES_MAX 0xffffffffULL
/* Two periods of the fastest client, so that none can keep the daemon busy. */
#define REPORT_GAP_NS (2 * GRACE_PERIOD_MIN_NS)
/* So many of the last 16 jobs over the budget are no longer chance, and the daemon should learn early. */
#define OVERRUNS_TO_REPORT 6

/* A map for each client, because a descriptor gives all of a map or none. */
struct page_map {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, 1);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(struct job_page));
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__uint(max_entries, GRACE_TASKS_MAX);
	__type(key, __u32);
	__array(values, struct page_map);
} pages SEC(".maps");

/* A lock must be in a map of its own kind. It nests inside a run queue's, and nothing nests in it. */
struct reservation_lock {
	struct bpf_spin_lock lock;
	char rest_of_cache_line[60];
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, GRACE_TASKS_MAX);
	__type(key, __u32);
	__type(value, struct reservation_lock);
} reservation_locks SEC(".maps");

/* One reservation's tables. */
struct books {
	const struct reservation_plan *plan;
	struct reservation_ctx *r;
	struct reservation_stats *stats;
	struct job_page *page; /* NULL if it was adopted */
};

/* A job's end, and the beginning of the next. A time of 0 is neither. */
struct boundary {
	__u64 end_ns;
	__u64 begin_ns, deadline_ns, size;
};

/* What to tell the daemon once the lock is dropped. */
struct news {
	struct event ended; /* if its kind is EVENT_JOB */
	bool report;
};

INLINE struct job_page *page_of(__u32 id)
{
	void *map = bpf_map_lookup_elem(&pages, &id);
	__u32 zero = 0;

	return map ? bpf_map_lookup_elem(map, &zero) : NULL;
}

/* The daemon never writes our state, so we clear it ourselves when an ID passes to a new reservation. */
INLINE void reset(const struct books *b, __u32 generation, __u64 now)
{
	struct reservation_stats *stats = b->stats;

	__builtin_memset(b->r, 0, offsetof(struct reservation_ctx, sizes.cells));
	b->r->generation = generation;
	b->r->updated_ns = now;
	stats->runnable = 0;
	stats->jobs = stats->missed = stats->wake_count = stats->total_cycles = stats->total_busy_ns = 0;
	stats->total_nj = stats->threaded_jobs = stats->found_queue = 0;
	store_release(stats->generation, generation);
}

INLINE void restart(const struct books *b)
{
	b->r->restart_seq = b->plan->restart_seq;
	b->r->job.begun = false;
	b->r->queue.jobs = b->r->sizes.used = 0;
	b->stats->control = (struct miss_control){ .credit_q16 = b->plan->first_credit_q16 };
}

INLINE __u64 add_signed(__u64 total, __s64 more)
{
	return clamp_s64((__s64)total + more, 0, (__s64)(NEVER >> 1));
}

/* A thread that waits for one of the job's own CPUs lengthens the critical path. One that waits for another
 * program does not. */
INLINE __u32 busy_cpus(const struct books *b)
{
	return max_u64(max_u64(b->r->running, min_u64(b->stats->runnable, b->plan->placement.width)), 1);
}

/* Counts the work since the last update. The open job has the part before end_ns. */
INLINE void advance(const struct books *b, __s64 correction_cycles, __u64 now, __u64 end_ns)
{
	struct reservation_ctx *r = b->r;
	struct job *job = &r->job;
	__u64 ns = min_u64(sub_sat(now, r->updated_ns), CHARGE_MAX_NS);
	__u64 inside_ns = min_u64(ns, sub_sat(end_ns, r->updated_ns)), before = job->cycles,
	      cpus = busy_cpus(b);

	r->updated_ns = max_u64(r->updated_ns, now);
	if (!r->rate_khz)
		return;
	if (!job_is_open(job)) {
		r->outside_cycles =
			add_signed(r->outside_cycles, cycles_in(ns, r->rate_khz) + correction_cycles);
		return;
	}
	job->cycles = add_signed(before, cycles_in(inside_ns, r->rate_khz) + correction_cycles);
	job->path_cycles =
		min_u64(sub_sat(job->path_cycles + job->cycles / cpus, before / cpus), job->cycles);
	job->thread_kcycles += sub_sat(job->cycles / 1000, before / 1000) * b->stats->runnable;
	job->peak_threads = max_u64(job->peak_threads, b->stats->runnable);
	job->busy_ns += inside_ns * r->running;
	r->outside_cycles += cycles_in(ns - inside_ns, r->rate_khz);
}

/* A client ends a job without a system call, so we find that some time later. */
INLINE void boundary_from_page(const struct books *b, __u64 now, struct boundary *ret)
{
	struct job *job = &b->r->job;
	struct job_page *page = b->page;
	__u64 begun = load_acquire(page->begun);

	if (load_acquire(page->ended) == job->number)
		ret->end_ns = min_u64(max_u64(READ_ONCE(page->end_ns), job->begin_ns), now);
	if (begun == job->number)
		return;
	job->number = begun;
	*ret = (struct boundary){ ret->end_ns ?: now, now, READ_ONCE(page->deadline_ns),
				  READ_ONCE(page->size) };
}

/*
 * An unmodified program's job is all the work from one wake to the first wake most of a period later that
 * finds every thread asleep. It ended when the last of them slept, and was due a period after it began. One
 * that never has them all asleep is cut off after two periods.
 */
INLINE void boundary_from_wake(const struct books *b, __u64 now, struct boundary *ret)
{
	__u64 period_ns = b->plan->period_ns, begin_ns = b->r->job.begin_ns;
	bool awake = b->stats->runnable;

	if (now >= begin_ns + (awake ? 2 * period_ns : period_ns - period_ns / 8))
		*ret = (struct boundary){ awake ? now : max_u64(b->r->slept_ns, begin_ns), now,
					  now + period_ns };
}

/* A player works on several frames at once, so its jobs are just its work, cut into periods. None is late. */
INLINE void boundary_from_clock(const struct books *b, __u64 now, struct boundary *ret)
{
	const struct job *job = &b->r->job;
	__u64 end_ns = b->stats->runnable ? job->deadline_ns : max_u64(b->r->slept_ns, job->begin_ns);

	if (!job->begun || now >= job->deadline_ns)
		*ret = (struct boundary){ min_u64(end_ns, job->deadline_ns), now, now + b->plan->period_ns };
}

/* The thesis's §5.3.1: slow down by what a job left of its budget, or speed up by what it took beyond it. */
INLINE void react(const struct books *b, __u64 budget_cycles)
{
	struct reservation_ctx *r = b->r;
	const struct job *job = &r->job;
	__u64 now = job->end_ns, cycles = job->path_cycles, until_ns = job->deadline_ns;
	__s64 khz = -(__s64)reactive_khz(sub_sat(budget_cycles, cycles), now, until_ns);

	if (cycles > budget_cycles) {
		until_ns = max_u64(until_ns, now) + b->plan->period_ns;
		khz = (__s64)reactive_khz(cycles - budget_cycles, now, until_ns);
	}
	if (now < r->reactive_until_ns) {
		khz += r->reactive_khz;
		until_ns = min_u64(until_ns, r->reactive_until_ns);
	}
	r->reactive_khz = khz;
	r->reactive_until_ns = until_ns;
}

INLINE __u32 kcycles_of(__u64 cycles)
{
	return min_u64(cycles / 1000 + 1, KCYCLES_MAX);
}

INLINE void record(const struct books *b, bool missed)
{
	struct reservation_stats *stats = b->stats;
	const struct job *job = &b->r->job;

	stats->history[mask_index(stats->jobs, HISTORY_JOBS)] = (struct sample){
		.kcycles = kcycles_of(job->cycles),
		.outside_kcycles = kcycles_of(b->r->outside_cycles) - 1,
		.path_kcycles = kcycles_of(job->path_cycles),
		.by_size_kcycles = job->by_size_kcycles,
		.level = job->level,
		.parallelism_q4 = min_u64((job->thread_kcycles + 1) * Q4 / kcycles_of(job->cycles), 255),
		.peak_threads = min_u64(job->peak_threads, 255),
	};
	b->r->outside_cycles = 0;
	stats->missed += missed;
	stats->threaded_jobs += job->peak_threads > 1;
	stats->total_cycles += job->cycles;
	stats->total_busy_ns += job->busy_ns;
	store_release(stats->jobs, stats->jobs + 1);
}

INLINE void job_end(const struct books *b, __u64 end_ns, struct news *news)
{
	const struct reservation_plan *plan = b->plan;
	struct reservation_ctx *r = b->r;
	struct job *job = &r->job;
	__u64 top_khz = plan->speed.ceiling_khz ?: freq_table_top_khz(&plan->placement.freqs);
	bool missed = end_ns > job->deadline_ns;

	job->end_ns = end_ns;
	job->want_khz = 0;
	record(b, missed);
	miss_control_update(&b->stats->control, plan->speed.earned_q16, missed,
			    ns_for(job->path_cycles, top_khz), plan->period_ns);
	size_learn(&r->sizes, job->size, kcycles_of(job->path_cycles));
	rhythm_follow(&r->rhythm, plan->speed.pattern.heavy_q10, kcycles_of(job->path_cycles));
	if (r->queue.jobs && !plan->paused)
		queue_learn(&r->queue, kcycles_of(job->path_cycles),
			    cycles_in(plan->period_ns, top_khz) / 1000 * plan->queue);
	if (settings.pacing == PACE_REACTIVE)
		react(b, plan->placement.budget_cycles / (plan->placement.width ?: 1));

	r->overruns = r->overruns << 1 |
		      (plan->queue && b->page ? missed : job->cycles > plan->placement.budget_cycles);
	news->report = (b->stats->jobs >= plan->report_at ||
			__builtin_popcount(r->overruns & 0xffff) == OVERRUNS_TO_REPORT) &&
		       end_ns >= r->reported_ns + REPORT_GAP_NS;
	r->reported_ns = news->report ? end_ns : r->reported_ns;
	news->ended = (struct event){ .kind = EVENT_JOB,
				      .value = job->level,
				      .time_ns = end_ns,
				      .begin_ns = job->begin_ns,
				      .deadline_ns = job->deadline_ns,
				      .cycles = job->cycles,
				      .path_cycles = job->path_cycles };
}

INLINE __u32 predict_unseen(const struct speed_plan *speed, const struct reservation_ctx *r)
{
	return speed->predictor == PREDICT_PATTERN ? pattern_predict(&speed->pattern, &r->rhythm)
						   : speed->mean_kcycles;
}

GLOBAL __u32 job_predict_unseen(__u32 id)
{
	return predict_unseen(&reservation_plan(id)->speed, reservation_ctx(id));
}

/* When to aim to end it. A later deadline than its queue allows would outlast the budget that pays for the
 * job. */
INLINE __u64 due_ns_of(const struct books *b, const struct boundary *at)
{
	const struct reservation_plan *plan = b->plan;
	const struct job *last = &b->r->job;
	/* An adopted program's real deadline is unknown, and its next job may come early. */
	__u64 early_ns = plan->jobs_from == JOBS_FROM_WAKES ? plan->period_ns / 32 : 0;
	__u64 due_ns =
		min_u64(at->deadline_ns, at->begin_ns + (plan->queue ?: 1) * plan->period_ns - early_ns);

	/* Deadlines that count from each job's beginning would hide a backlog. */
	if (plan->queue && last->begun && last->begin_ns >= b->r->busy_ns)
		return min_u64(due_ns, last->due_ns + plan->period_ns);
	return due_ns;
}

/* Only a job that follows a sleep shows how long after its release it is due. */
INLINE void follow_queue(const struct books *b, const struct boundary *at)
{
	const struct reservation_plan *plan = b->plan;
	struct reservation_ctx *r = b->r;

	if (b->page && r->busy_ns > r->job.end_ns)
		b->stats->found_queue =
			queue_find(&r->finder, sub_sat(at->deadline_ns, r->busy_ns), plan->period_ns)
				?: b->stats->found_queue;
	if (plan->queue && (!r->queue.jobs || r->job.level != plan->level))
		queue_start(&r->queue, plan->speed.mean_kcycles, plan->period_ns,
			    freq_table_top_khz(&plan->placement.freqs));
}

INLINE void job_begin(const struct books *b, const struct boundary *at)
{
	const struct speed_plan *speed = &b->plan->speed;
	struct reservation_ctx *r = b->r;
	struct job *job = &r->job;
	__u64 due_ns = due_ns_of(b, at);

	follow_queue(b, at);
	if (job->level != b->plan->level)
		r->sizes.used = 0;
	/* What came before the first job was start-up. */
	if (!job->begun)
		r->outside_cycles = 0;
	*job = (struct job){ .begun = true,
			     .number = job->number,
			     .begin_ns = at->begin_ns,
			     .deadline_ns = at->deadline_ns,
			     .due_ns = due_ns,
			     .size = min_u64(at->size, ~0U),
			     .level = b->plan->level };
	job->by_size_kcycles = size_predict(&r->sizes, job->size);
	job->predicted_kcycles = speed->predictor == PREDICT_SIZE && job->by_size_kcycles
					 ? job->by_size_kcycles
					 : predict_unseen(speed, r);
	for (__u32 i = 0; i < SCHEDULE_CLASSES - 1 && i + 1 < speed->class_count; i++)
		job->class += job->predicted_kcycles > speed->classes[i].up_to_kcycles;
}

/* Lets the client work out its cycles without asking. It may be reading on another CPU. */
INLINE void publish(const struct books *b)
{
	const struct reservation_ctx *r = b->r;
	struct job_page *page = b->page;

	store_release(page->since_ns, PAGE_UPDATING);
	WRITE_ONCE(page->seen, r->job.number);
	WRITE_ONCE(page->cycles, r->job.begun ? r->job.cycles : r->outside_cycles);
	WRITE_ONCE(page->rate_khz, r->rate_khz);
	store_release(page->since_ns, r->updated_ns);
}

INLINE void apply(const struct books *b, const struct job_change *change, __u64 now)
{
	struct reservation_stats *stats = b->stats;
	struct reservation_ctx *r = b->r;

	if (!stats->runnable && change->runnable > 0)
		r->busy_ns = now;
	stats->runnable += change->runnable;
	r->running += change->running;
	r->rate_khz += change->rate_khz;
	stats->total_nj += change->nj;
	if (change->is_paced)
		r->job.want_khz = change->want_khz;
	if (change->runnable < 0)
		r->slept_ns = now;
	if (!change->woken_tid)
		return;
	r->woke_ns = now;
	if (b->page || (b->plan->role && !change->woken_by_timer))
		return;
	stats->wakes[mask_index(stats->wake_count, WAKES_KEPT)] = (struct wake){ now, change->woken_tid };
	store_release(stats->wake_count, stats->wake_count + 1);
}

/*
 * Whether it is at work: a client in a job, or an unmodified program that has run twice within a few periods.
 * A paused player still wakes now and then. One that was discovered is judged by its streams alone.
 */
INLINE bool is_at_work(const struct books *b, __u64 now)
{
	__u64 period_ns = b->plan->period_ns, last_ns = b->r->pulse_ns;

	if (b->page)
		return job_is_open(&b->r->job);
	if (b->plan->discovered || now < last_ns + period_ns / 2)
		return false;
	b->r->pulse_ns = now;
	return now < last_ns + paused_periods(b->plan->queue) * period_ns;
}

INLINE void update_locked(const struct books *b, const struct job_change *change, __u64 now,
			  struct news *news)
{
	struct boundary at = { 0 };

	if (b->r->generation != change->ref.generation)
		reset(b, change->ref.generation, now);
	if (b->r->restart_seq != b->plan->restart_seq)
		restart(b);
	if (b->page)
		boundary_from_page(b, now, &at);
	else if (b->plan->jobs_from == JOBS_FROM_WAKES &&
		 (change->woken_tid || (b->plan->adaptive && b->stats->runnable)))
		boundary_from_wake(b, now, &at);
	else if (b->plan->jobs_from == JOBS_FROM_CLOCK)
		boundary_from_clock(b, now, &at);

	advance(b, change->cycles, now, at.end_ns ?: NEVER);
	if (at.end_ns && job_is_open(&b->r->job))
		job_end(b, at.end_ns, news);
	if (at.begin_ns)
		job_begin(b, &at);
	apply(b, change, now);
	if (is_at_work(b, now)) {
		b->stats->active_ns = now;
		news->report |= b->plan->reports_work;
	}
	if (b->page)
		publish(b);
}

/* ops.init runs alone, and so needs no lock. */
GLOBAL int job_init(__u32 id)
{
	struct reservation_ctx *r = reservation_ctx(id);

	r->running = r->rate_khz = reservation_stats(id)->runnable = 0;
	r->job.begun = false;
	return 0;
}

GLOBAL __u64 job_update(const struct job_change *change NONNULL, __u64 now)
{
	__u32 id = change->ref.id;
	struct reservation_lock *lock = bpf_map_lookup_elem(&reservation_locks, &id);
	struct books b = { reservation_plan(id), reservation_ctx(id), reservation_stats(id) };
	struct news news;
	__u64 wake_index;

	if (!lock)
		return 0;
	b.page = b.plan->jobs_from == JOBS_FROM_PAGE ? page_of(id) : NULL;
	news.ended.kind = EVENT_REPORT;
	news.report = false;

	bpf_spin_lock(&lock->lock);
	/* Under the lock, so that a thread of the ID's last reservation cannot undo the next one's reset. */
	if (ref_is_live(change->ref))
		update_locked(&b, change, now, &news);
	wake_index = b.stats->wake_count;
	bpf_spin_unlock(&lock->lock);

	if (news.report)
		event_notify_once(EVENT_REPORT, id, &reservation_counters(id)->report_seq,
				  b.plan->report_seq);
	if (news.ended.kind == EVENT_JOB && settings.tracing) {
		news.ended.cpu = bpf_get_smp_processor_id();
		news.ended.reservation = change->ref;
		event_trace(&news.ended);
	}
	return wake_index;
}
