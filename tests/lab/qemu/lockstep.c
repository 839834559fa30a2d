// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The counted clock: valid time on any number of CPUs, whatever the host is doing.
 *
 * QEMU's own instruction clock advances for any CPU's instruction, so a CPU's speed depends on what the
 * others do. Here the clock moves in short slots, and every CPU that is awake is owed the time of each. One
 * CPU runs in a slot, for all that it is owed and at its own speed, and the clock crosses the slot as it does
 * so. Thus the clock never runs backwards, no CPU is much more than a round behind it, and a lone CPU keeps
 * exact time.
 *
 * QEMU runs with shift=0, so its instruction count is our count of nanoseconds.
 */
#include "qemu/osdep.h"

#include "accel/tcg/tcg-accel-ops.h"
#include "chip.h"
#include "exec/cpu-common.h"
#include "hooks.h"
#include "hw/core/cpu.h"
#include "machine.h"
#include "qemu/main-loop.h"
#include "qemu/seqlock.h"
#include "system/cpu-timers-internal.h"
#include "system/cpu-timers.h"
#include "system/cpus.h"
#include "tcg/tcg.h"

/* These three grow with the machine's shift. */
#define ROUND_NS 20000        /* each CPU that is awake has a slot in this time */
#define LONE_ROUND_NS 1000000 /* on a machine with one CPU, where nobody waits for a turn */
#define SPIN_NS 250           /* the first PAUSE in a row; each further one takes twice as long */

#define SPIN_INSTRUCTIONS 200 /* fewer than these between two PAUSEs make them a row */

static struct runner {
	CPUState *cpu;
	bool awake;
	double owed_ns;
	int64_t spin_ns;
} runners[CPUS_MAX];

/* The slot in progress. */
static struct {
	int index;
	int64_t start_ns, executed;
	double instruction_ns; /* in the CPU's own time */
	double pace_ns;        /* of the clock, for each instruction */
} slot;

static const struct machine *m;
static int holds;

static int64_t clock_ns(void)
{
	return timers_state.qemu_icount;
}

static void pass_until(int64_t time_ns)
{
	seqlock_write_lock(&timers_state.vm_clock_seqlock, &timers_state.vm_clock_lock);
	qatomic_set_i64(&timers_state.qemu_icount, MAX(time_ns, clock_ns()));
	seqlock_write_unlock(&timers_state.vm_clock_seqlock, &timers_state.vm_clock_lock);
}

int64_t lockstep_elapsed_ns(int64_t instructions)
{
	slot.executed += instructions;
	chip_ran(slot.index, instructions * slot.instruction_ns);
	/* An instruction that faults is taken back, but time is not. */
	return MAX(slot.start_ns + (int64_t)(slot.executed * slot.pace_ns) - clock_ns(), 0);
}

void lockstep_hold(void)
{
	holds++;
	if (current_cpu)
		cpu_exit(current_cpu);
}

void lockstep_release(void)
{
	if (!--holds)
		qemu_cond_broadcast(first_cpu->halt_cond);
}

/* Returns how many CPUs are awake. */
static int find_awake(void)
{
	int count = 0;

	for (int i = 0; i < m->cpus; i++) {
		struct runner *r = &runners[i];
		bool awake = !r->cpu->halted || cpu_has_work(r->cpu);

		if (awake != r->awake) {
			r->awake = awake;
			r->owed_ns = 0;
			chip_set_awake(i, awake, clock_ns());
		}
		count += awake;
	}
	return count;
}

static int furthest_behind(void)
{
	int best = -1;

	for (int i = 0; i < m->cpus; i++)
		if (runners[i].awake && (best < 0 || runners[i].owed_ns > runners[best].owed_ns))
			best = i;
	return best;
}

static int next_awake(int index)
{
	do
		index = (index + 1) % m->cpus;
	while (!runners[index].awake);
	return index;
}

/* Returns the reason for which the CPU stopped. */
static int execute(CPUState *cpu, int64_t instructions)
{
	int reason;

	current_cpu = cpu;
	cpu->exit_request = false;
	cpu->icount_budget = instructions;
	cpu->neg.icount_decr.u16.low = MIN(instructions, UINT16_MAX);
	cpu->icount_extra = instructions - cpu->neg.icount_decr.u16.low;
	bql_unlock();
	reason = tcg_cpu_exec(cpu);
	icount_update(cpu);
	cpu->icount_budget = cpu->icount_extra = cpu->neg.icount_decr.u16.low = 0;
	bql_lock();
	return reason;
}

/* A slot ends early when its CPU halts, spins, or changes a timer or a speed. Returns whether it spins. */
static bool run_slot(int index, int64_t length_ns)
{
	struct runner *r = &runners[index];
	int reason = EXCP_INTERRUPT;
	int64_t budget;

	slot.index = index;
	slot.start_ns = clock_ns();
	slot.executed = 0;
	slot.instruction_ns = (1 << m->shift) / chip_enter(index, slot.start_ns);
	budget = (r->owed_ns + length_ns) / slot.instruction_ns;
	if (budget > 0) {
		slot.pace_ns = (double)length_ns / budget;
		reason = execute(r->cpu, budget);
	}
	/* The next block may not fit in what is left, which is then owed. */
	if (reason == EXCP_INTERRUPT && budget - slot.executed < TCG_MAX_INSNS)
		pass_until(slot.start_ns + length_ns);
	r->owed_ns -= slot.executed * slot.instruction_ns;
	for (int i = 0; i < m->cpus; i++)
		runners[i].owed_ns += clock_ns() - slot.start_ns;
	return reason == EXCP_YIELD;
}

/* Spinning is busy time that need not be emulated. Returns how long this PAUSE takes. */
static int64_t spin(int index)
{
	struct runner *r = &runners[index];
	int64_t again_ns = slot.executed < SPIN_INSTRUCTIONS ? 2 * r->spin_ns : 0;

	r->spin_ns = CLAMP(again_ns, SPIN_NS << m->shift, ROUND_NS << m->shift);
	r->owed_ns -= r->spin_ns;
	chip_ran(index, r->spin_ns);
	return r->spin_ns;
}

static void step(void)
{
	static int64_t spin_ns;
	int64_t timer_ns = qemu_clock_deadline_ns_all(QEMU_CLOCK_VIRTUAL, QEMU_TIMER_ATTR_ALL), length_ns;
	int awake, index;

	if (!timer_ns) {
		qemu_clock_run_timers(QEMU_CLOCK_VIRTUAL);
		return;
	}
	awake = find_awake();
	if (!awake && timer_ns < 0) {
		qemu_cond_wait_bql(first_cpu->halt_cond);
	} else if (!awake) {
		pass_until(clock_ns() + timer_ns);
		/* Or a guest that never wakes would shut out the main loop, which handles signals. */
		bql_unlock();
		bql_lock();
	} else {
		/* While one CPU spins the next has a turn, since it may hold the lock. */
		index = spin_ns ? next_awake(slot.index) : furthest_behind();
		length_ns = spin_ns ?: ((m->cpus > 1 ? ROUND_NS : LONE_ROUND_NS) << m->shift) / awake;
		spin_ns = run_slot(index, qemu_soonest_timeout(length_ns, timer_ns)) ? spin(index) : 0;
	}
}

void lockstep_loop(void)
{
	CPUState *cpu;

	m = lab_machine();
	chip_start();
	CPU_FOREACH(cpu)
		runners[cpu_number(cpu->cpu_index)].cpu = cpu;
	for (;;) {
		for (int i = 0; i < m->cpus; i++)
			if (runners[i].cpu->stop || !cpu_work_list_empty(runners[i].cpu))
				qemu_wait_io_event_common(runners[i].cpu);
		if (holds || !cpu_can_run(first_cpu))
			qemu_cond_wait_bql(first_cpu->halt_cond);
		else
			step();
	}
}
