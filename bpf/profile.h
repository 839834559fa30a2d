/* SPDX-License-Identifier: GPL-2.0-only */
/* Jobs: where they begin and end, what they cost, and what the next one will. */
#pragma once

#include "state.h"

#define REPORT_GAP_NS (2 * NS_PER_MS)
#define KCYCLES_MAX 0xffffffffULL

/* One report is outstanding at most, so no client can flood the daemon. */
INLINE void report(__u32 slot, __u64 now)
{
	struct task_state *s = task_state(slot);

	if (s->reported || now - s->reported_ns < REPORT_GAP_NS)
		return;
	s->reported_ns = now;
	s->reported = notify(EVENT_REPORT, slot, 0);
}

INLINE bool job_is_open(const struct job *job)
{
	return job->begun && !job->end_ns;
}

/* The thesis's §5.3.1: slow down by what a job left of its budget, or speed up by what it took beyond it. */
INLINE void react(const struct task_plan *plan, const struct job *job, __u64 now)
{
	struct cpu_state *c = cpu_state(plan->cpu);
	__u64 budget = plan->bandwidth.budget_cycles, until_ns = job->deadline_ns;
	__s64 khz = -(__s64)reactive_khz(beyond(budget, job->cycles), now, until_ns);

	if (job->cycles > budget) {
		until_ns = max_u64(until_ns, now) + plan->bandwidth.period_ns;
		khz = (__s64)reactive_khz(job->cycles - budget, now, until_ns);
	}
	if (now < c->reactive_until_ns) {
		khz += c->reactive_khz;
		until_ns = min_u64(until_ns, c->reactive_until_ns);
	}
	c->reactive_khz = khz;
	c->reactive_until_ns = until_ns;
}

/* The job after a hopeless one has only what that left of its time. */
INLINE bool job_was_hopeless(const struct task_plan *plan, const struct task_state *s)
{
	__u64 time_ns = plan->bandwidth.period_ns;

	if (s->hopeless & 1)
		time_ns = min_u64(time_ns, beyond(s->job.deadline_ns, s->job.begin_ns));
	return s->job.cycles > cycles_in(time_ns, ladder_top_khz(&cpu_plan(plan->cpu)->ladder));
}

__noinline int job_end(__u32 slot, __u64 end_ns)
{
	const struct task_plan *plan = task_plan(slot);
	struct task_state *s = task_state(slot);
	struct job *job = &s->job;
	__u32 kcycles = min_u64(job->cycles / 1000 + 1, KCYCLES_MAX);
	bool missed = end_ns > job->deadline_ns;

	job->end_ns = end_ns;
	s->history[wrap(s->jobs, HISTORY_JOBS)] = (struct sample){
		.kcycles = kcycles,
		.outside_kcycles = min_u64(job->outside_cycles / 1000, KCYCLES_MAX),
		.by_size_kcycles = job->by_size_kcycles,
		.level = job->level,
		.missed = missed,
	};
	job->outside_cycles = 0;
	s->jobs++;
	s->missed += missed;
	s->total_cycles += job->cycles;
	s->total_busy_ns += job->busy_ns;
	s->hopeless = s->hopeless << 1 | (missed && job_was_hopeless(plan, s));
	s->out_of_reach = s->hopeless && target_is_out_of_reach(s->hopeless, s->jobs, plan->earned_q16);
	s->credit_q16 = credit_after(
		s->credit_q16, plan->earned_q16,
		missed && !(s->out_of_reach && ((s->hopeless & 1) || plan->jobs_from == JOBS_FROM_WAKES)));
	s->overruns = s->overruns << 1 | (job->cycles > plan->bandwidth.budget_cycles);
	size_learn(&s->sizes, job->size, kcycles);
	rhythm_follow(&s->rhythm, plan->pattern.heavy_q10, kcycles);

	if (settings.pacing == PACE_REACTIVE)
		react(plan, job, end_ns);
	if (settings.tracing)
		trace(&(struct event){ EVENT_JOB, plan->cpu, slot, plan->generation, job->level, end_ns,
				       job->begin_ns, job->deadline_ns, job->cycles });
	/* Six overruns in the last 16 jobs are no longer chance. */
	if (s->jobs >= plan->report_at || __builtin_popcount(s->overruns & 0xffff) == 6)
		report(slot, end_ns);
	return 0;
}

/* The next job's cost, before its size is known. */
INLINE __u32 predict_unseen(const struct task_plan *plan, const struct task_state *s)
{
	return plan->predictor == PREDICT_PATTERN ? pattern_predict(&plan->pattern, &s->rhythm)
						  : plan->mean_kcycles;
}

INLINE __u32 predict(const struct task_plan *plan, const struct task_state *s)
{
	if (plan->predictor == PREDICT_SIZE && s->job.by_size_kcycles)
		return s->job.by_size_kcycles;
	return predict_unseen(plan, s);
}

/* When to aim to end it. A later deadline than the period would outlast the budget that pays for the job. */
INLINE __u64 job_due_ns(const struct task_plan *plan, const struct job *job)
{
	__u64 period_ns = plan->bandwidth.period_ns;

	/* An adopted program's real deadline is unknown, and its next job may come early. */
	if (plan->jobs_from == JOBS_FROM_WAKES)
		period_ns -= period_ns / 32;
	return min_u64(job->deadline_ns, job->begin_ns + period_ns);
}

__noinline int job_begin(__u32 slot, __u64 now, __u64 deadline_ns, __u64 size)
{
	const struct task_plan *plan = task_plan(slot);
	struct task_state *s = task_state(slot);
	struct job *job = &s->job;
	__u32 class = 0;

	if (job->level != plan->level)
		s->sizes.used = 0;
	/* What came before the first job was start-up. */
	if (!job->begun)
		job->outside_cycles = 0;
	job->begun = true;
	job->spared = false;
	job->begin_ns = now;
	job->deadline_ns = deadline_ns;
	job->end_ns = job->cycles = job->busy_ns = 0;
	job->level = plan->level;
	job->size = min_u64(size, ~0U);
	job->by_size_kcycles = size ? size_predict(&s->sizes, job->size) : 0;
	job->predicted_kcycles = predict(plan, s);
	job->due_ns = job_due_ns(plan, job);
	while (class < SCHEDULE_CLASSES - 1 && class + 1 < plan->class_count &&
	       job->predicted_kcycles > plan->classes[class].up_to_kcycles)
		class ++;
	job->class = class;
	return 0;
}

/*
 * Charges a member's last `ns` on a CPU to its job. Ending a job makes no system call, so the part after its
 * end is split off here. Threads on other CPUs add to the same counts.
 */
__noinline int job_charge(__u32 slot, __u64 now, __u64 ns, __u64 cycles)
{
	struct job *job = &task_state(slot)->job;
	const struct job_page *page = task_plan(slot)->jobs_from == JOBS_FROM_PAGE ? page_of(slot) : NULL;
	__u64 end_ns = 0, inside_ns = job_is_open(job) ? ns : 0, inside_cycles;

	if (page && job_is_open(job) && READ_ONCE(page->ended) == job->number) {
		end_ns = min_u64(max_u64(READ_ONCE(page->end_ns), job->begin_ns), now);
		inside_ns = beyond(end_ns, now - ns);
	}
	inside_cycles = inside_ns == ns ? cycles : cycles * inside_ns / (ns | 1);
	__sync_fetch_and_add(&job->cycles, inside_cycles);
	job->busy_ns += inside_ns;
	if (end_ns)
		job_end(slot, end_ns);
	__sync_fetch_and_add(&job->outside_cycles, cycles - inside_cycles);
	return 0;
}

/* Begins the job that the page announces, if there is one. A stray yield finds none. */
INLINE void job_sync(__u32 slot, __u64 now)
{
	struct job *job = &task_state(slot)->job;
	struct job_page *page = page_of(slot);
	__u64 number = page ? READ_ONCE(page->begun) : 0;

	if (!page || number == job->number)
		return;
	if (job_is_open(job))
		job_end(slot, now);
	job->number = number;
	job_begin(slot, now, READ_ONCE(page->deadline_ns), READ_ONCE(page->size));
	page->seen = number;
}

/* Lets the client work out its cycles without asking. */
INLINE void job_publish(__u32 slot, __u64 now, __u32 rate_khz)
{
	const struct job *job = &task_state(slot)->job;
	struct job_page *page = page_of(slot);

	if (!page)
		return;
	page->cycles = job->begun ? job->cycles : job->outside_cycles;
	page->rate_khz = rate_khz;
	page->since_ns = now;
}
