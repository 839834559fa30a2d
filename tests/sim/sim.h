/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A mock of the kernel around the real bpf/ sources. Time is simulated, and moves in steps of STEP_NS, so
 * that CPUs often act at one instant. In a racy run, one CPU may act in the middle of another's callback.
 */
#pragma once

#include <stdint.h>

#include "units.h"

#define CPUS_MAX 64
#define THREADS_MAX 512
#define PROGRAMS_MAX 64
#define STEP_NS (5 * NS_PER_US)
#define TICK_NS (4 * NS_PER_MS)
#define TOP_KHZ 1000000 /* of a fast CPU, so that a cycle takes a nanosecond */
#define SPEEDS 4

/* A dispatch queue's entry: a thread, or an iterator's place. */
struct link {
	struct link *prev, *next;
	struct thread *thread;
};

struct dsq {
	struct link head;
	unsigned count;
	uint64_t seq;
};

struct thread {
	struct task_struct task;
	struct cpumask mask;
	struct task_ctx ctx;
	struct reservation_ref membership;
	bool has_ctx;

	/* To the kernel */
	bool runnable;
	struct link node;
	struct dsq *dsq; /* NULL unless it waits in one */
	uint64_t dsq_seq, waiting_since_ns, wake_ns;

	/* To the workload */
	struct program *program;
	unsigned index; /* in its program */
	unsigned step;
	int64_t work_cycles; /* until its next step */
	unsigned wakeups;    /* that it has yet to take */

	uint64_t used_ns;
	uint64_t stranded_since_ns; /* it has waited beside an idle CPU since then; else 0 */
};

struct cpu {
	unsigned id;
	struct thread *current;
	struct dsq local;
	bool online, locked;
	bool leaving; /* on its way offline: the kernel no longer calls ops.enqueue for it, or moves threads
			 to it */
	unsigned switches; /* since a thread last got somewhere */
	bool seems_idle;   /* its bit in the kernel's idle mask */
	uint64_t kick_ns;  /* these five are NEVER for none */
	uint64_t tick_ns, alarm_ns, taken_until_ns, speed_ns;
	bool kick_preempts;
	uint64_t synced_ns;

	unsigned capacity_q10, policy; /* the first CPU that shares its speed */
	uint32_t khz, asked_khz;       /* in its own cycles */
	uint64_t counted_cycles;       /* likewise */

	uint64_t fair_ns, fair_wanted_ns; /* that best effort has had, and has had or waited for */
};

enum program_kind {
	PROGRAM_HOG,
	PROGRAM_SLEEPER,
	PROGRAM_PIPE,    /* two threads that wake each other */
	PROGRAM_LINKED,  /* periodic jobs, marked in the job page, and split among its threads */
	PROGRAM_ADOPTED, /* the same, unmarked */
	PROGRAM_CALLER,  /* a linked thread that hands a part of each job to a best-effort helper */
	PROGRAM_GREEDY,  /* a reservation whose threads never sleep */
};

#define JOBS_KEPT 16

struct true_job {
	uint64_t begin_ns, end_ns, deadline_ns, cycles;
	bool reported;
};

struct program {
	enum program_kind kind;
	struct thread *threads;
	unsigned thread_count;
	uint64_t period_ns, share_cycles; /* a thread's part of a job, at most */

	struct reservation_ref ref; /* generation 0 without a reservation */
	struct job_page page;
	uint64_t release_ns;
	unsigned unfinished; /* threads, in the open job */

	/* What really happened since it got this reservation */
	uint64_t since_ns, cycles, missed;
	uint64_t privileged_cycles[CPUS_MAX]; /* run ahead of best effort that was waiting */
	uint64_t jobs, reported_jobs;
	struct true_job recent[JOBS_KEPT];
	bool in_job;

	/* What the mock daemon has seen */
	uint64_t jobs_read, report_due_ns, affinity_due_ns;
	unsigned affinity_changes, affinity_changes_seen;
};

struct sim {
	unsigned seed;
	uint64_t now_ns, start_ns, end_ns;
	bool plain;   /* there are only hogs, whose shares can be worked out */
	bool racy;    /* callbacks interleave */
	bool stormy;  /* affinities, plans, reservations and CPUs come and go, and real-time tasks intrude */
	bool mixed;   /* there are two kinds of CPU */
	bool smt;     /* CPUs are in pairs, and slow each other */
	bool counted; /* they have counters of cycles */
	bool exact_speeds; /* each CPU sets its own, at once */
	uint64_t speed_latency_ns;

	struct cpu cpus[CPUS_MAX];
	struct thread threads[THREADS_MAX];
	struct program programs[PROGRAMS_MAX];
	unsigned thread_count, program_count;
	struct cpu *this_cpu; /* that executes the callback */
	bool holds_spin_lock;
	bool waker_has_gone; /* unlike a real one, it does not wait for a wake that spins */
};

extern struct sim sim;
extern struct sched_ext_ops grace_ops;
int on_frequency(unsigned khz, unsigned cpu);

#define for_each_cpu(cpu) for (struct cpu *cpu = sim.cpus; cpu < sim.cpus + cpu_count; cpu++)
#define for_each_thread(thread) \
	for (struct thread *thread = sim.threads; thread < sim.threads + sim.thread_count; thread++)
#define for_each_program(program) \
	for (struct program *program = sim.programs; program < sim.programs + sim.program_count; program++)

/* main.c */
#define expect(condition, ...) ((condition) ? (void)0 : fail(__VA_ARGS__))
_Noreturn void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));
uint64_t random_between(uint64_t low, uint64_t high);

static inline bool one_in(unsigned n)
{
	return random_between(1, n) == 1;
}

static inline uint64_t after(uint64_t ns)
{
	return (sim.now_ns + ns + STEP_NS - 1) / STEP_NS * STEP_NS;
}

/* dsq.c */
struct dsq *dsq_find(uint64_t id);
void dsq_init(struct dsq *dsq);
void dsq_remove(struct thread *thread);
void dsq_add(struct dsq *dsq, struct thread *thread, bool first);
bool dsq_consume(struct dsq *dsq, struct cpu *cpu);
/* Lands the insertion that ops.enqueue asked for. */
void dsq_land(struct thread *thread);

/* kernel.c */
void kernel_attach(void);
void kernel_start_threads(void);
/* Runs the earliest event, unless that is after until_ns. */
bool kernel_step(uint64_t until_ns);
/* A point at which, in a racy run, another CPU may get in between. */
void kernel_interleave(void);
void kernel_sync(struct cpu *cpu);
void kernel_wake(struct thread *thread);
void kernel_sleep(struct thread *thread, uint64_t until_ns);
void kernel_yield(struct thread *thread);
void kernel_set_affinity(struct thread *thread, uint64_t mask);
void kernel_change_class(struct thread *thread);
void kernel_change_group(struct thread *thread);
/* While a CPU waits to take a thread, that thread may be queued anew. Returns whether it was. */
bool kernel_snatch(struct thread *thread);
void kernel_take_cpu(struct cpu *cpu, uint64_t ns);
/* Takes a CPU one step round: online, leaving, offline. */
void kernel_hotplug(struct cpu *cpu);

static inline struct cpu *cpu_of_thread(const struct thread *thread)
{
	return &sim.cpus[thread->task.thread_info.cpu];
}

static inline uint64_t all_cpus(void)
{
	return cpu_count < CPUS_MAX ? (1ULL << cpu_count) - 1 : ~0ULL;
}

static inline bool may_run_on(const struct thread *thread, const struct cpu *cpu)
{
	return thread->mask.bits[0] >> cpu->id & 1;
}

static inline bool is_active(const struct cpu *cpu)
{
	return cpu->online && !cpu->leaving;
}

static inline bool is_idle(const struct cpu *cpu)
{
	return is_active(cpu) && !cpu->current && cpu->taken_until_ns == NEVER;
}

/* helpers.c */
void helpers_ring_alarm(struct cpu *cpu);
void helpers_deliver_speed(struct cpu *cpu);

/* workload.c */
void workload_make(void);
/* The thread has done its work, and takes its next step in user space. */
void workload_step(struct thread *thread);
void workload_disturb(void);

/* groups.c */
void groups_make(void);
/* Each of these picks a group at random. */
void groups_move(struct thread *thread);
void groups_reweigh(void);
/* Whether a quota is over the thread. */
bool groups_limit(const struct thread *thread);
void groups_account(struct thread *thread, uint64_t ns);
void groups_check_now(void);
void groups_check_at_end(void);

/* daemon.c */
void daemon_start(void);
/* Gives the program a new reservation, in place of any that it has. */
void daemon_admit(struct program *program);
void daemon_place(struct program *program);
void daemon_receive(const struct event *event);
void daemon_work(void);
struct program *daemon_program_of(unsigned id);

/* check.c */
void check_account(struct cpu *cpu, uint64_t ns, uint64_t cycles);
void check_job_event(struct program *program, const struct event *event);
void check_now(void);
void check_at_end(void);

/* wrappers.c */
bool faults_plant(const char *name);
