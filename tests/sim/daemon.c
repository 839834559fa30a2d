// SPDX-License-Identifier: GPL-2.0-only
/* Stands in for graced: random plans that no CPU is overbooked by, and answers to events, prompt or late. */
#include "sim.h"

#define BUDGETS_MAX_Q10 (Q10 * 7 / 10) /* of a CPU */
#define SPARE_MAX_Q10 (Q10 * 2 / 10)
#define SERVERS_A_CPU 12 /* so that there can be more than NEIGHBOURS_MAX */
#define REPORT_JOBS 3

static struct program *programs_by_id[GRACE_TASKS_MAX];
static uint32_t last_seq;
static bool has_work;

struct program *daemon_program_of(unsigned id)
{
	return programs_by_id[id];
}

static uint64_t top_khz(const struct cpu *cpu)
{
	return freq_table_top_khz(&cpu_plans[cpu->id].freqs);
}

void daemon_start(void)
{
	settings = (struct settings){
		.pacing = sim.stormy || one_in(3) ? random_between(PACE_TOP, PACE_FOLLOW) : PACE_TOP,
		.fair_share_q10 = Q10 / 10,
		.tick_ns = TICK_NS,
		.slowest_top_khz = sim.mixed ? TOP_KHZ / 2 : TOP_KHZ,
		.fastest_top_khz = TOP_KHZ,
		.prefers_slow = one_in(2),
		.has_reservations = true,
		.inheritance = true,
		.tracing = true,
	};
	for_each_cpu(cpu) {
		struct cpu_plan *plan = &cpu_plans[cpu->id];

		*plan = (struct cpu_plan){
			.speeds_seq = ++last_seq,
			.freqs.count = SPEEDS,
			.top_khz = TOP_KHZ,
			.request_khz = TOP_KHZ,
			.cycle_capacity_q10 = cpu->capacity_q10,
			.switch_ns = 2 * sim.speed_latency_ns + STEP_NS,
			.latency_ns = 2 * sim.speed_latency_ns + STEP_NS,
			.cache = cpu->id / 8 * 8,
			.sibling = sim.smt && (cpu->id ^ 1) < cpu_count ? cpu->id ^ 1 : cpu->id,
			.backend = sim.counted && sim.stormy ? random_between(BACKEND_NONE, BACKEND_LIMITS)
							     : BACKEND_SCHEDUTIL,
			.counted = sim.counted,
			.reports = true,
			.fair_cap_khz = TOP_KHZ,
			.fair_quantum_ns = 200 * NS_PER_US,
		};
		for (unsigned i = 0; i < SPEEDS; i++) {
			plan->real_khz[i] = (i + 1) * (TOP_KHZ / SPEEDS);
			plan->freqs.khz[i] = plan->real_khz[i] * cpu->capacity_q10 / Q10;
		}
	}
}

static void publish_loads(void)
{
	for_each_cpu(cpu)
		cpu_plans[cpu->id].server_count = cpu_plans[cpu->id].uniform_khz = 0;
	for_each_program(program) {
		const struct reservation_plan *plan = &reservation_plans[program->ref.id];

		for (unsigned i = 0; program->ref.generation && i < plan->placement.count; i++) {
			const struct server_plan *server = &plan->placement.servers[i];
			struct cpu_plan *host = &cpu_plans[server->cpu];

			if (host->server_count < NEIGHBOURS_MAX)
				host->neighbours[host->server_count] =
					(struct neighbour){ program->ref.id, server->budget_cycles / 1000 };
			host->server_count++;
			host->uniform_khz += server->budget_cycles * NS_PER_MS / plan->period_ns + 1;
		}
	}
}

/* Adds servers on the CPUs of one kind that have room, from a random one on. */
static void add_servers(struct placement *placement, const struct program *program, unsigned wanted,
			bool fast)
{
	uint64_t budget_cycles = program->share_cycles * 5 / 4 + 4 * STEP_NS;
	unsigned first = random_between(0, cpu_count - 1);

	for (unsigned n = 0; n < cpu_count && placement->count < wanted; n++) {
		const struct cpu *cpu = &sim.cpus[(first + n) % cpu_count];
		const struct cpu_plan *host = &cpu_plans[cpu->id];
		uint64_t whole_cycles =
			cycles_in(program->period_ns, top_khz(cpu)) * smt_rate_q10(sim.smt ? Q10 : 0) / Q10;

		if (!cpu->online || (cpu->capacity_q10 == Q10) != fast ||
		    host->server_count == SERVERS_A_CPU ||
		    cycles_in(program->period_ns, host->uniform_khz) + budget_cycles >
			    whole_cycles * BUDGETS_MAX_Q10 / Q10)
			continue;
		placement->servers[placement->count++] = (struct server_plan){
			cpu->id, budget_cycles,
			one_in(3) ? 0 : whole_cycles * SPARE_MAX_Q10 / Q10 / SERVERS_A_CPU
		};
		placement->budget_cycles += budget_cycles;
		if (fast || !placement->fast_count)
			placement->freqs = host->freqs;
		placement->slow_top_khz = top_khz(cpu);
	}
}

/* It may get fewer servers than it has threads, or none. */
void daemon_place(struct program *program)
{
	struct reservation_plan *plan = &reservation_plans[program->ref.id];
	unsigned threads = program->kind == PROGRAM_CALLER ? 1 : program->thread_count;
	unsigned wanted = min_u64(one_in(4) ? random_between(1, threads) : threads, GRACE_SERVERS_MAX);
	struct placement placement = { 0 };

	plan->placement.count = 0;
	publish_loads();
	add_servers(&placement, program, sim.mixed ? random_between(0, wanted) : wanted, true);
	placement.fast_count = placement.count;
	add_servers(&placement, program, wanted, false);
	if (placement.fast_count == placement.count)
		placement.fast_count = 0;
	placement.width = placement.count;
	plan->placement = placement;
	publish_loads();
}

static struct speed_plan speed_plan_of(const struct program *program)
{
	return (struct speed_plan){
		.mean_kcycles = program->share_cycles / 1000 + 1,
		.earned_q16 = MISS_Q16 / 25,
		.predictor = random_between(PREDICT_NONE, PREDICT_SIZE),
		.class_count = !one_in(4),
		.classes = { { ~0U,
			       { Q10 / 8, Q10 / 4, Q10 / 2 },
			       2,
			       { { Q10 / 2, TOP_KHZ / 4 }, { Q10, TOP_KHZ / 2 } } } },
	};
}

static void request_report(struct program *program)
{
	reservation_plans[program->ref.id].report_at = program->jobs_read + REPORT_JOBS;
	reservation_plans[program->ref.id].report_seq = ++last_seq;
}

/* A program that comes back gets the same ID, as it often does from graced. IDs spread over the bitmaps. */
void daemon_admit(struct program *program)
{
	unsigned id = (program - sim.programs) * 67 % GRACE_TASKS_MAX;
	unsigned members = program->kind == PROGRAM_CALLER ? 1 : program->thread_count;

	for_each_cpu(cpu)
		kernel_sync(cpu);
	program->ref = (struct reservation_ref){ id, ++last_seq };
	program->page = (struct job_page){ 0 };
	program->since_ns = sim.now_ns;
	program->jobs = program->reported_jobs = program->jobs_read = 0;
	program->in_job = false;
	program->report_due_ns = program->affinity_due_ns = NEVER;
	program->affinity_changes_seen = program->affinity_changes;
	programs_by_id[id] = program;
	reservation_plans[id] = (struct reservation_plan){
		.generation = program->ref.generation,
		.jobs_from = program->kind == PROGRAM_ADOPTED ? JOBS_FROM_WAKES : JOBS_FROM_PAGE,
		.period_ns = program->period_ns,
		.since_ns = sim.now_ns,
		.restart_seq = program->ref.generation,
		.affinity_seq = program->ref.generation,
		.speed = speed_plan_of(program),
	};
	request_report(program);
	daemon_place(program);
	for (unsigned i = 0; i < members; i++)
		program->threads[i].membership = program->ref;
	settings.membership_seq = ++last_seq;
}

void daemon_receive(const struct event *event)
{
	struct program *program = programs_by_id[event->reservation.id];
	uint64_t due_ns = sim.now_ns + (one_in(2) ? 0 : random_between(0, NS_PER_MS));

	if (event->kind == EVENT_SPEED || event->kind == EVENT_HOTPLUG || !ref_is_live(event->reservation))
		return;
	if (event->kind == EVENT_JOB) {
		check_job_event(program, event);
		return;
	}
	expect(*(event->kind == EVENT_REPORT ? &program->report_due_ns : &program->affinity_due_ns) == NEVER,
	       "a second event of kind %u comes before the daemon has acted on the first", event->kind);
	*(event->kind == EVENT_REPORT ? &program->report_due_ns : &program->affinity_due_ns) = due_ns;
	has_work = true;
}

void daemon_work(void)
{
	if (!has_work)
		return;
	has_work = false;
	for_each_program(program) {
		if (!program->ref.generation)
			continue;
		if (program->report_due_ns <= sim.now_ns) {
			program->report_due_ns = NEVER;
			program->jobs_read = reservation_stats[program->ref.id].jobs;
			request_report(program);
		}
		if (program->affinity_due_ns <= sim.now_ns) {
			program->affinity_due_ns = NEVER;
			reservation_plans[program->ref.id].affinity_seq = ++last_seq;
			program->affinity_changes_seen = program->affinity_changes;
		}
		has_work |= program->report_due_ns != NEVER || program->affinity_due_ns != NEVER;
	}
}
