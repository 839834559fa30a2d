// SPDX-License-Identifier: GPL-2.0-only
/* Random programs, what their threads do in user space, and what the rest of the world does to them. */
#include "sim.h"

#define FOREVER_CYCLES (1LL << 60)

enum thread_step {
	STEP_BEGIN, /* a job, or a thread's share of one */
	STEP_FORK,
	STEP_DONE,
	STEP_JOIN,
};

static struct program *add_program(enum program_kind kind, unsigned thread_count)
{
	struct program *program = &sim.programs[sim.program_count];

	if (sim.program_count == PROGRAMS_MAX || sim.thread_count + thread_count > THREADS_MAX)
		return NULL;
	sim.program_count++;
	*program = (struct program){ kind, &sim.threads[sim.thread_count], thread_count,
				     .period_ns = random_between(4, 40) * NS_PER_MS };
	program->release_ns = after(random_between(1, program->period_ns));
	for (unsigned i = 0; i < thread_count; i++) {
		struct thread *thread = &sim.threads[sim.thread_count++];
		bool waits_for_leader = i && kind >= PROGRAM_PIPE && kind != PROGRAM_GREEDY;

		*thread = (struct thread){ .mask = { { all_cpus() } }, .program = program, .index = i };
		thread->wake_ns = waits_for_leader ? NEVER : program->release_ns;
		thread->task = (struct task_struct){
			.thread_info.cpu = random_between(0, cpu_count - 1),
			.prio = 120,
			.pid = (int)sim.thread_count,
			.nr_cpus_allowed = (int)cpu_count,
			.cpus_ptr = &thread->mask,
			.static_prio = kind > PROGRAM_PIPE || !one_in(4) ? DEFAULT_PRIO
				       : one_in(2)                       ? 139
									 : 100,
		};
	}
	return program;
}

static void add_reserved_program(void)
{
	enum program_kind kind = random_between(PROGRAM_LINKED, PROGRAM_GREEDY);
	unsigned threads = one_in(2) ? 1 : random_between(2, min_u64(2 * cpu_count, GRACE_SERVERS_MAX + 2));
	struct program *program;

	/* A crowd waits long enough for the stall rule. */
	if (kind == PROGRAM_GREEDY && cpu_count <= 2 && one_in(4))
		threads = random_between(50, 200);
	program = add_program(kind, kind == PROGRAM_CALLER ? 2 : threads);
	if (program)
		program->share_cycles = program->period_ns * random_between(1, one_in(2) ? 5 : 40) / 100;
}

void workload_make(void)
{
	unsigned hogs = one_in(3) ? random_between(0, cpu_count) : random_between(cpu_count, 3 * cpu_count);

	if (sim.plain) {
		add_program(PROGRAM_HOG, cpu_count + random_between(1, one_in(2) ? 2 : 16));
		/* On several CPUs unequal threads have no one right place, so the differential scenario
		 * judges those. */
		if (cpu_count > 1)
			return;
		for_each_thread(thread)
			thread->task.static_prio = one_in(2) ? DEFAULT_PRIO : (int)random_between(115, 130);
		groups_make();
		return;
	}
	add_program(PROGRAM_HOG, cpu_count <= 2 && one_in(8) ? 200 : hogs);
	add_program(PROGRAM_SLEEPER, random_between(0, cpu_count / 2 + 2));
	if (one_in(2))
		add_program(PROGRAM_PIPE, 2);
	for (unsigned n = random_between(1, one_in(8) ? 30 : cpu_count / 3 + 3); n; n--)
		add_reserved_program();
	groups_make();
	for_each_program(program)
		if (program->kind >= PROGRAM_LINKED)
			daemon_admit(program);
}

/* A semaphore for each thread. */
static void post(struct thread *thread)
{
	thread->wakeups++;
	kernel_wake(thread);
}

static bool take_or_sleep(struct thread *thread)
{
	if (!thread->wakeups) {
		kernel_sleep(thread, NEVER);
		return false;
	}
	thread->wakeups--;
	return true;
}

static struct true_job *open_job(struct program *program)
{
	return &program->recent[program->jobs % JOBS_KEPT];
}

static void sync_all(const struct program *program)
{
	for (unsigned i = 0; i < program->thread_count; i++)
		kernel_sync(cpu_of_thread(&program->threads[i]));
}

static void begin_job(struct thread *leader)
{
	struct program *program = leader->program;

	sync_all(program);
	program->release_ns += program->period_ns;
	*open_job(program) = (struct true_job){ .begin_ns = sim.now_ns, .deadline_ns = program->release_ns };
	program->in_job = true;
	if (program->kind == PROGRAM_ADOPTED)
		return;
	program->page.deadline_ns = program->release_ns;
	program->page.size = random_between(0, 1000);
	program->page.begun++;
	kernel_yield(leader);
}

static void end_job(struct program *program)
{
	sync_all(program);
	program->missed += sim.now_ns > program->release_ns;
	program->page.end_ns = sim.now_ns;
	program->page.ended = program->page.begun;
	if (!program->in_job)
		return;
	open_job(program)->end_ns = sim.now_ns;
	program->in_job = false;
	program->jobs++;
}

static int64_t share_cycles(const struct program *program)
{
	return (int64_t)(random_between(program->share_cycles / 4, program->share_cycles) /
			 (program->kind == PROGRAM_CALLER ? 2 : 1));
}

/* The leader begins a job, wakes the others, does its share, waits for theirs, and ends the job. */
static void lead(struct thread *leader)
{
	struct program *program = leader->program;

	switch (leader->step) {
	case STEP_BEGIN:
		leader->step = STEP_FORK;
		begin_job(leader);
		break;
	case STEP_FORK:
		leader->step = STEP_JOIN;
		leader->work_cycles = share_cycles(program);
		program->unfinished = program->thread_count - 1;
		for (unsigned i = 1; i < program->thread_count; i++)
			post(&program->threads[i]);
		break;
	default:
		if (program->thread_count > 1 && !take_or_sleep(leader))
			break;
		leader->step = STEP_BEGIN;
		end_job(program);
		if (program->release_ns > sim.now_ns)
			kernel_sleep(leader, program->release_ns);
	}
}

static void follow(struct thread *thread)
{
	if (thread->step == STEP_DONE) {
		thread->step = STEP_BEGIN;
		if (!--thread->program->unfinished)
			post(thread->program->threads);
	} else if (take_or_sleep(thread)) {
		thread->step = STEP_DONE;
		thread->work_cycles = share_cycles(thread->program);
	}
}

static void pass_message(struct thread *thread)
{
	if (thread->step == STEP_BEGIN) {
		thread->step = STEP_JOIN;
		post(&thread->program->threads[!thread->index]);
	} else if (take_or_sleep(thread)) {
		thread->step = STEP_BEGIN;
		thread->work_cycles = (int64_t)random_between(50, 2000) * 1000;
	}
}

void workload_step(struct thread *thread)
{
	thread->work_cycles = 0;
	switch (thread->program->kind) {
	case PROGRAM_HOG:
	case PROGRAM_GREEDY:
		thread->work_cycles = FOREVER_CYCLES;
		break;
	case PROGRAM_SLEEPER:
		thread->work_cycles = (int64_t)random_between(10, 5000) * 1000;
		kernel_sleep(thread, after(random_between(1, 20 * NS_PER_MS)));
		break;
	case PROGRAM_PIPE:
		pass_message(thread);
		break;
	default:
		(thread->index ? follow : lead)(thread);
	}
}

static void change_affinity(struct thread *thread)
{
	uint64_t mask = one_in(2) ? all_cpus() : 1ULL << random_between(0, cpu_count - 1);

	if (one_in(2))
		mask |= random_between(0, INT64_MAX) & all_cpus();
	kernel_set_affinity(thread, mask);
}

void workload_disturb(void)
{
	struct thread *thread = &sim.threads[random_between(0, sim.thread_count - 1)];
	struct program *program = &sim.programs[random_between(0, sim.program_count - 1)];
	struct cpu *cpu = &sim.cpus[random_between(0, cpu_count - 1)];

	switch (random_between(0, 9)) {
	case 0:
		if (cpu->id)
			kernel_hotplug(cpu);
		break;
	case 1:
		if (cpu->online && cpu->taken_until_ns == NEVER)
			kernel_take_cpu(cpu, random_between(STEP_NS, 20 * NS_PER_MS));
		break;
	case 2:
		if (program->ref.generation)
			(one_in(2) ? daemon_admit : daemon_place)(program);
		break;
	case 3:
		kernel_change_class(thread);
		break;
	case 4:
		kernel_change_group(thread);
		break;
	case 5:
		groups_reweigh();
		break;
	default:
		change_affinity(thread);
	}
}
