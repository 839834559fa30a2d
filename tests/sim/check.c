// SPDX-License-Identifier: GPL-2.0-only
/* The invariants. Each compares the scheduler with what really happened in the mock kernel. */
#include "sim.h"

#define STARVED_NS (3 * NS_PER_S + NS_PER_S / 2) /* the stall rule's last resort is at 2.5 s */

/* A wake-up takes a few kicks. One that raced a CPU on its way to idle waits for a balance, at a tick. */
#define STRANDED_NS (200 * NS_PER_US)
#define STRANDED_RARELY_NS (24 * NS_PER_MS)

#define ms(ns) ((double)(ns) / NS_PER_MS)

static bool is_calm(void)
{
	return !sim.stormy && settings.pacing == PACE_TOP;
}

static bool fair_waits_on(const struct cpu *cpu)
{
	__u32 slot = NO_ID, index;

	while ((index = tree_next_queue(cpu->id, &slot)) != NO_ID)
		if (dsq_find(node_dsq(index))->count && !nodes[index].limited)
			return true;
	return false;
}

void check_account(struct cpu *cpu, uint64_t ns, uint64_t cycles)
{
	const struct running *running = &cpu_ctx(cpu->id)->running;
	struct program *program = cpu->current ? cpu->current->program : NULL;
	bool privileged = program && running->tier != TIER_FAIR;

	if (fair_waits_on(cpu) || (program && !privileged)) {
		cpu->fair_wanted_ns += ns;
		cpu->fair_ns += program && !privileged ? ns : 0;
	}
	if (!program)
		return;
	expect(!privileged || program->ref.generation,
	       "thread %d has no reservation, and runs ahead of best effort", cpu->current->task.pid);
	groups_account(cpu->current, ns);
	program->cycles += cycles;
	if (privileged && fair_waits_on(cpu))
		program->privileged_cycles[cpu->id] += cycles;
	if (program->in_job)
		program->recent[program->jobs % JOBS_KEPT].cycles += cycles;
}

/* An unmodified program's job must not be ended while any of its threads is still doing it, unless that has
 * taken two periods. */
static void check_adopted_job(const struct program *program, const struct event *event)
{
	if (sim.stormy || program->missed || event->time_ns >= event->deadline_ns + program->period_ns)
		return;
	for (const struct true_job *job = program->recent; job < program->recent + JOBS_KEPT; job++)
		if (job->deadline_ns == event->deadline_ns)
			expect(job->end_ns && event->time_ns >= job->end_ns,
			       "an adopted job is ended while a thread is still doing it");
}

void check_job_event(struct program *program, const struct event *event)
{
	struct true_job *job = program->recent;
	uint64_t margin_cycles;

	program->reported_jobs++;
	expect(event->path_cycles <= event->cycles + 1, "a critical path is longer than its job");
	if (program->kind == PROGRAM_ADOPTED) {
		check_adopted_job(program, event);
		return;
	}
	while (job < program->recent + JOBS_KEPT && job->deadline_ns != event->deadline_ns)
		job++;
	expect(job < program->recent + JOBS_KEPT && job->end_ns, "a job is ended that has not ended");
	expect(!job->reported, "a job is ended twice");
	job->reported = true;

	/* A helper is not known in the first job. A CPU hears late of a speed that it did not set itself. */
	if (program->kind == PROGRAM_CALLER || job->begin_ns < program->since_ns + RESCUE_SLICE_MAX_NS ||
	    sim.stormy)
		return;
	margin_cycles = 1000 + (settings.pacing == PACE_TOP || sim.exact_speeds ? 0 : NEVER / 2);
	/* Switches that are close together share a reading of the counter. */
	if (sim.counted)
		margin_cycles += 20 * STEP_NS;
	/* Nor does it hear of its sibling until it is next charged, which may be after another ends the job.
	 */
	if (sim.smt)
		margin_cycles += job->cycles * (program->thread_count > 1 ? 60 : 1) / 100 + 4 * STEP_NS;
	expect(event->cycles <= job->cycles + margin_cycles && job->cycles <= event->cycles + margin_cycles,
	       "a job of %llu cycles is charged %llu", (unsigned long long)job->cycles, event->cycles);
}

/* The counts that the CPUs keep between them. */
static void check_counts(const struct program *program)
{
	const struct reservation_ctx *r = reservation_ctx(program->ref.id);
	unsigned runnable = 0, running = 0, queued = 0, id = program->ref.id;
	uint64_t rate_khz = 0;

	for (const struct thread *thread = program->threads;
	     thread < program->threads + program->thread_count; thread++) {
		const struct cpu *cpu = cpu_of_thread(thread);
		bool counted = ref_equal(thread->ctx.works_for, program->ref);

		expect(!counted || thread->runnable, "a sleeping thread is counted as runnable");
		runnable += counted;
		queued += thread->ctx.waits_in == WAITS_IN_RESERVATION;
		if (counted && cpu->current == thread) {
			running++;
			rate_khz += cpu_ctx(cpu->id)->running.counted_khz;
		}
	}
	expect(reservation_queued(id) == queued && dsq_find(reservation_dsq(id))->count <= queued,
	       "%u threads are queued, and %u are counted", queued, reservation_queued(id));
	if (r->generation != program->ref.generation)
		return;
	expect(reservation_stats[id].runnable == runnable && r->running == running && r->rate_khz == rate_khz,
	       "%u threads are runnable and %u running, and %u and %u are counted", runnable, running,
	       reservation_stats[id].runnable, r->running);
}

/*
 * The CPUs that run best effort out of its turn, though the thread's reservation has a budget there. One that
 * was posted while that budget was spent is not kicked, and finds it renewed at the end of its slice.
 */
static uint64_t cpus_owed_to(const struct thread *thread)
{
	unsigned id = thread->ctx.works_for.id;
	const struct placement *placement = &reservation_plans[id].placement;
	uint64_t owed = 0;

	for (unsigned i = 0; thread->dsq == dsq_find(reservation_dsq(id)) && i < placement->count; i++) {
		const struct cpu *cpu = &sim.cpus[placement->servers[i].cpu];
		const struct cpu_ctx *c = cpu_ctx(cpu->id);
		struct server_view view;

		if (idset_next(&c->posts, id) == id)
			continue;
		server_view(cpu->id, id, sim.now_ns, &view);
		if (view.tier == TIER_RESERVED && is_active(cpu) && cpu->current &&
		    c->running.tier == TIER_FAIR && !c->turn.owed &&
		    !(c->reserved_waits && c->turn.brief_credit_ns > 0) && !c->running.rescued)
			owed |= 1ULL << cpu->id;
	}
	return owed;
}

/* The kernel lets no other CPU take a thread from a local queue. */
static void check_waiter(struct thread *thread, uint64_t idle_cpus)
{
	bool stranded = thread->dsq && thread->dsq != &cpu_of_thread(thread)->local &&
			(thread->mask.bits[0] & (idle_cpus | cpus_owed_to(thread))) &&
			!quota_holds_back(thread->ctx.node, sim.now_ns);
	bool is_simple = !sim.racy && !sim.stormy && !sim.mixed && !groups_limit(thread);

	expect(!thread->dsq || sim.now_ns < thread->waiting_since_ns + STARVED_NS, "thread %d is starved",
	       thread->task.pid);
	thread->stranded_since_ns = stranded ? thread->stranded_since_ns ?: sim.now_ns : 0;
	expect(!stranded || sim.now_ns <= thread->stranded_since_ns +
						  (is_simple ? STRANDED_NS : STRANDED_RARELY_NS),
	       "thread %d has waited %.1f ms beside a CPU that is idle or owed to it", thread->task.pid,
	       ms(sim.now_ns - thread->stranded_since_ns));
}

void check_now(void)
{
	uint64_t idle_cpus = 0;

	for_each_cpu(cpu)
		idle_cpus |= (uint64_t)is_idle(cpu) << cpu->id;
	for_each_thread(thread)
		check_waiter(thread, idle_cpus);
	for_each_program(program)
		if (program->ref.generation && one_in(8))
			check_counts(program);
	if (one_in(64))
		groups_check_now();
}

/* Its allowance for each period, what it may have saved, and an alarm's lateness. */
static void check_not_exceeded(const struct program *program, const struct placement *placement,
			       uint64_t periods)
{
	for_each_cpu(cpu) {
		uint64_t most_cycles = 0;

		for (const struct server_plan *s = placement->servers;
		     s < placement->servers + placement->count; s++)
			if (s->cpu == cpu->id)
				most_cycles = (s->budget_cycles + s->spare_cycles + 8 * STEP_NS) *
					      (periods + OVERRUN_PERIODS + 2);
		expect(program->privileged_cycles[cpu->id] <= most_cycles,
		       "a budget on CPU %u is exceeded: %llu cycles of %llu", cpu->id,
		       (unsigned long long)program->privileged_cycles[cpu->id],
		       (unsigned long long)most_cycles);
	}
}

static void check_not_lost(const struct program *program, const struct placement *placement, uint64_t periods)
{
	if (program->kind == PROGRAM_GREEDY)
		expect(program->cycles >= placement->budget_cycles * sub_sat(periods, 2),
		       "a budget is lost: %llu cycles in %llu periods of %llu",
		       (unsigned long long)program->cycles, (unsigned long long)periods,
		       placement->budget_cycles);
	else if (program->kind != PROGRAM_CALLER && placement->count == program->thread_count && !sim.mixed)
		expect(!program->missed, "%llu of %llu jobs miss, though each is within its budget",
		       (unsigned long long)program->missed, (unsigned long long)program->jobs);
}

static void check_program(const struct program *program)
{
	const struct reservation_plan *plan = &reservation_plans[program->ref.id];
	const struct reservation_stats *stats = &reservation_stats[program->ref.id];
	uint64_t periods = (sim.now_ns - program->since_ns) / program->period_ns;
	uint64_t jobs = stats->generation == program->ref.generation ? stats->jobs : 0;

	expect(jobs == program->reported_jobs, "%llu jobs are counted, and %llu traced",
	       (unsigned long long)jobs, (unsigned long long)program->reported_jobs);
	if (program->kind != PROGRAM_ADOPTED)
		expect(jobs + 1 >= program->jobs, "%llu jobs have ended, and %llu are counted",
		       (unsigned long long)program->jobs, (unsigned long long)jobs);
	/* Each due job is another chance to report. Only a full ring, in a storm, takes more than a few. */
	expect(jobs <= plan->report_at + 16, "the daemon has had no report since job %llu of %llu",
	       (unsigned long long)program->jobs_read, (unsigned long long)jobs);
	expect(program->affinity_changes == program->affinity_changes_seen ||
		       program->affinity_due_ns != NEVER ||
		       reservation_counters(program->ref.id)->affinity_seq != plan->affinity_seq,
	       "the daemon has missed a change of affinity, and will hear of no more");
	if (program->kind == PROGRAM_CALLER && !sim.stormy && program->missed > 16 && plan->placement.count)
		expect(program->threads[1].ctx.is_helper, "a helper is not known after %llu late jobs",
		       (unsigned long long)program->missed);
	if (!sim.stormy)
		check_not_exceeded(program, &plan->placement, periods);
	if (is_calm())
		check_not_lost(program, &plan->placement, periods);
}

void check_at_end(void)
{
	for_each_cpu(cpu) {
		kernel_sync(cpu);
		expect(sim.stormy || cpu->fair_ns + 10 * NS_PER_MS >= cpu->fair_wanted_ns * 9 / 100,
		       "best effort has had %.1f ms of %.1f on CPU %u", ms(cpu->fair_ns),
		       ms(cpu->fair_wanted_ns), cpu->id);
	}
	for_each_program(program)
		if (program->ref.generation)
			check_program(program);
	groups_check_at_end();
}
