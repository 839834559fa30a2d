// SPDX-License-Identifier: GPL-2.0-only
/* Run queues: when the kernel calls each callback, after kernel/sched/ext.c in Linux 6.12. */
#include "sim.h"

#define DEFAULT_SLICE_NS (20 * NS_PER_MS)
#define LIVELOCK_SWITCHES 100
#define INTERLEAVE_ONE_IN 6

#define CALL(type, name, ...) ((type)grace_ops.name)(__VA_ARGS__)

typedef void (*on_task)(struct task_struct *);

static bool nested;
static uint64_t next_wake_ns; /* no sleeper is due before this */

/* Wakes that found the target's run queue locked, and spin until the outer callback has returned. */
static struct spinning_wake {
	struct thread *thread;
	struct cpu *waker;
} spinning[THREADS_MAX];
static unsigned spinning_count;

/* Kicks are sent when the kicking CPU enables interrupts again. */
static uint64_t kicks[CPUS_MAX], preempts[CPUS_MAX];

static struct cpu *sibling_of(const struct cpu *cpu)
{
	return &sim.cpus[cpu_plans[cpu->id].sibling];
}

static uint64_t rate_khz(const struct cpu *cpu)
{
	bool shares = sibling_of(cpu) != cpu && sibling_of(cpu)->current;

	return (uint64_t)cpu->khz * cpu->capacity_q10 / Q10 * smt_rate_q10(shares ? Q10 : 0) / Q10;
}

static void sync_alone(struct cpu *cpu)
{
	uint64_t ns = sim.now_ns - cpu->synced_ns, cycles = cycles_in(ns, rate_khz(cpu));

	if (!ns)
		return;
	cpu->synced_ns = sim.now_ns;
	check_account(cpu, ns, cycles);
	if (!cpu->current)
		return;
	cpu->counted_cycles += cycles_in(ns, cpu->khz);
	cpu->switches = ns > 2 * STEP_NS ? 0 : cpu->switches;
	cpu->current->work_cycles -= (int64_t)cycles;
	cpu->current->task.scx.slice = sub_sat(cpu->current->task.scx.slice, ns);
}

/* What this CPU does next may change its sibling's rate. */
void kernel_sync(struct cpu *cpu)
{
	sync_alone(cpu);
	sync_alone(sibling_of(cpu));
}

void scx_bpf_kick_cpu(__s32 cpu, __u64 flags)
{
	expect(cpu >= 0 && (__u32)cpu < cpu_count, "CPU %d is kicked, and does not exist", cpu);
	kernel_interleave();
	kicks[sim.this_cpu->id] |= 1ULL << cpu;
	preempts[sim.this_cpu->id] |= (uint64_t)(flags == SCX_KICK_PREEMPT) << cpu;
}

static void send_kicks(const struct cpu *from)
{
	for (uint64_t left = kicks[from->id]; left; left &= left - 1) {
		struct cpu *cpu = &sim.cpus[__builtin_ctzll(left)];

		cpu->kick_ns = min_u64(cpu->kick_ns, after(random_between(0, 2 * STEP_NS)));
		cpu->kick_preempts |= preempts[from->id] >> cpu->id & 1;
	}
	kicks[from->id] = preempts[from->id] = 0;
}

static void enqueue(struct thread *thread, uint64_t flags)
{
	struct cpu *cpu = cpu_of_thread(thread);

	if (!is_active(cpu)) {
		thread->task.scx.slice = DEFAULT_SLICE_NS;
		dsq_add(&cpu->local, thread, false);
		return;
	}
	CALL(void (*)(struct task_struct *, __u64), enqueue, &thread->task, flags);
	kernel_interleave();
	dsq_land(thread);
}

static void start_waiting(struct thread *thread)
{
	thread->waiting_since_ns = sim.now_ns;
	thread->task.scx.runnable_at = sim.now_ns / TICK_NS;
}

/* Puts a thread that is on no run queue on that of its CPU. */
static void activate(struct thread *thread, uint64_t flags)
{
	struct cpu *cpu = cpu_of_thread(thread);

	cpu->locked = true;
	kernel_sync(cpu);
	thread->task.scx.flags |= SCX_TASK_QUEUED;
	enqueue(thread, flags);
	if (!cpu->current)
		cpu->kick_ns = min_u64(cpu->kick_ns, after(STEP_NS));
	cpu->locked = false;
}

static void stop(struct thread *thread, bool runnable)
{
	CALL(void (*)(struct task_struct *, bool), stopping, &thread->task, runnable);
}

static void put_prev(struct cpu *cpu, uint64_t flags)
{
	struct thread *prev = cpu->current;

	if (!prev)
		return;
	stop(prev, true);
	start_waiting(prev);
	if (prev->task.scx.slice)
		dsq_add(&cpu->local, prev, true);
	else
		enqueue(prev, flags);
	cpu->current = NULL;
}

static struct cpu *fallback_cpu(struct thread *thread)
{
	for_each_cpu(cpu)
		if (is_active(cpu) && may_run_on(thread, cpu))
			return cpu;
	/* The kernel breaks an affinity that has no CPU left. CPU 0 never goes offline. */
	thread->mask.bits[0] = all_cpus();
	thread->task.nr_cpus_allowed = (int)cpu_count;
	return sim.cpus;
}

/* Takes a runnable thread off its run queue, and queues it anew on a CPU that it may use. */
static void requeue(struct thread *thread, bool leaves_class)
{
	struct cpu *cpu = cpu_of_thread(thread);

	sim.this_cpu = cpu;
	cpu->locked = true;
	kernel_sync(cpu);
	if (cpu->current == thread) {
		stop(thread, false);
		start_waiting(thread);
		cpu->current = NULL;
		cpu->kick_ns = sim.now_ns;
	}
	dsq_remove(thread);
	if (leaves_class)
		CALL(on_task, disable, &thread->task);
	cpu->locked = false;
	if (!cpu->online || !may_run_on(thread, cpu))
		thread->task.thread_info.cpu = fallback_cpu(thread)->id;
	activate(thread, 0);
	send_kicks(cpu);
}

/* Whether prev keeps the CPU. If not, the local queue has the next thread, or is empty. */
static bool balance(struct cpu *cpu, struct thread *prev)
{
	bool runnable = prev && prev == cpu->current;

	if (runnable && prev->task.scx.slice)
		return true;
	if (cpu->local.count || dsq_consume(dsq_find(SCX_DSQ_GLOBAL), cpu) || !cpu->online)
		return false;
	CALL(void (*)(__s32, struct task_struct *), dispatch, cpu->id, prev ? &prev->task : NULL);
	if (runnable && prev->task.scx.slice)
		return true;
	if (!cpu->local.count)
		dsq_consume(dsq_find(SCX_DSQ_GLOBAL), cpu);
	return false;
}

static void schedule(struct cpu *cpu, struct thread *prev)
{
	struct thread *next;

	sim.this_cpu = cpu;
	cpu->locked = true;
	kernel_sync(cpu);
	if (cpu->taken_until_ns != NEVER) {
		put_prev(cpu, 0);
	} else if (!balance(cpu, prev)) {
		next = cpu->local.head.next->thread;
		if (next)
			dsq_remove(next);
		put_prev(cpu, next ? 0 : SCX_ENQ_LAST);
		cpu->current = next;
		expect((cpu->switches += next && cpu->online) < LIVELOCK_SWITCHES,
		       "CPU %u does nothing but switch", cpu->id);
		if (next)
			CALL(on_task, running, &next->task);
		kernel_interleave();
	}
	cpu->seems_idle = is_idle(cpu);
	cpu->tick_ns = cpu->current ? (sim.now_ns / TICK_NS + 1) * TICK_NS : NEVER;
	cpu->locked = false;
	send_kicks(cpu);
}

static __s32 select_cpu(struct thread *thread)
{
	struct cpu *cpu = cpu_of_thread(thread);
	__s32 id;

	if (thread->task.nr_cpus_allowed > 1) {
		id = CALL(__s32(*)(struct task_struct *, __s32, __u64), select_cpu, &thread->task, cpu->id,
			  0);
		expect(id >= 0 && (__u32)id < cpu_count, "ops.select_cpu has chosen CPU %d", id);
		cpu = &sim.cpus[id];
	}
	return (__s32)(is_active(cpu) && may_run_on(thread, cpu) ? cpu : fallback_cpu(thread))->id;
}

void kernel_wake(struct thread *thread)
{
	struct cpu *waker = sim.this_cpu;

	if (thread->runnable)
		return;
	thread->runnable = true;
	thread->wake_ns = NEVER;
	start_waiting(thread);
	thread->task.thread_info.cpu = select_cpu(thread);
	if (cpu_of_thread(thread)->locked) {
		spinning[spinning_count++] = (struct spinning_wake){ thread, waker };
		return;
	}
	activate(thread, SCX_ENQ_WAKEUP);
	send_kicks(waker);
}

void kernel_sleep(struct thread *thread, uint64_t until_ns)
{
	struct cpu *cpu = cpu_of_thread(thread);

	cpu->locked = true;
	stop(thread, false);
	thread->task.scx.flags &= ~SCX_TASK_QUEUED;
	thread->runnable = false;
	thread->wake_ns = until_ns;
	next_wake_ns = min_u64(next_wake_ns, until_ns);
	cpu->current = NULL;
	schedule(cpu, thread);
}

void kernel_yield(struct thread *thread)
{
	cpu_of_thread(thread)->locked = true;
	CALL(bool (*)(struct task_struct *), yield, &thread->task);
	schedule(cpu_of_thread(thread), thread);
}

void kernel_set_affinity(struct thread *thread, uint64_t mask)
{
	thread->program->affinity_changes += thread->membership.generation != 0;
	thread->mask.bits[0] = mask;
	thread->task.nr_cpus_allowed = __builtin_popcountll(mask);
	sim.this_cpu = sim.cpus;
	CALL(void (*)(struct task_struct *, const struct cpumask *), set_cpumask, &thread->task,
	     &thread->mask);
	if (thread->runnable)
		requeue(thread, false);
}

/* It becomes a real-time task, and at once one of ours again. */
void kernel_change_class(struct thread *thread)
{
	if (thread->runnable)
		requeue(thread, true);
}

void kernel_change_group(struct thread *thread)
{
	groups_move(thread);
	if (thread->runnable)
		requeue(thread, false);
}

bool kernel_snatch(struct thread *thread)
{
	struct cpu *taker = sim.this_cpu;

	if (!sim.racy || !sim.stormy || nested || cpu_of_thread(thread)->locked || !one_in(4))
		return false;
	nested = true;
	taker->locked = false;
	kernel_set_affinity(thread, 1ULL << cpu_of_thread(thread)->id);
	taker->locked = true;
	nested = false;
	sim.this_cpu = taker;
	return true;
}

void kernel_take_cpu(struct cpu *cpu, uint64_t ns)
{
	kernel_sync(cpu);
	cpu->taken_until_ns = after(ns);
	schedule(cpu, cpu->current);
}

/* The kernel leaves the threads that we have queued where they are, and moves only those that come to run. */
void kernel_hotplug(struct cpu *cpu)
{
	bool online = !cpu->online;

	cpu->leaving = is_active(cpu);
	if (cpu->leaving)
		return;
	sim.this_cpu = sim.cpus;
	kernel_sync(cpu);
	cpu->online = online;
	cpu->seems_idle = is_idle(cpu);
	((void (*)(__s32))(online ? grace_ops.cpu_online : grace_ops.cpu_offline))((__s32)cpu->id);
	cpu->kick_ns = sim.now_ns;
	send_kicks(sim.cpus);
}

static uint64_t next_event_ns(const struct cpu *cpu)
{
	uint64_t at_ns = min_u64(min_u64(cpu->kick_ns, cpu->tick_ns), min_u64(cpu->alarm_ns, cpu->speed_ns));
	uint64_t done_ns;

	if (!cpu->current)
		return min_u64(at_ns, cpu->taken_until_ns);
	if (!cpu->online)
		return sim.now_ns;
	if (cpu->current->work_cycles > (int64_t)TICK_NS * 8)
		return at_ns;
	done_ns = cpu->synced_ns + ns_for(clamp_s64(cpu->current->work_cycles, 0, INT32_MAX), rate_khz(cpu));
	return min_u64(at_ns, (done_ns + STEP_NS - 1) / STEP_NS * STEP_NS);
}

static void run_event(struct cpu *cpu)
{
	uint64_t now = sim.now_ns;

	sim.this_cpu = cpu;
	kernel_sync(cpu);
	if (cpu->speed_ns <= now) {
		helpers_deliver_speed(cpu);
	} else if (cpu->alarm_ns <= now) {
		helpers_ring_alarm(cpu);
		send_kicks(cpu);
	} else if (cpu->current && !cpu->online) {
		if (!nested)
			requeue(cpu->current, false);
	} else if (cpu->kick_ns <= now || cpu->taken_until_ns <= now) {
		if (cpu->kick_preempts && cpu->current)
			cpu->current->task.scx.slice = 0;
		cpu->kick_ns = NEVER;
		cpu->kick_preempts = false;
		cpu->taken_until_ns = cpu->taken_until_ns <= now ? NEVER : cpu->taken_until_ns;
		schedule(cpu, cpu->current);
	} else if (cpu->tick_ns <= now) {
		cpu->tick_ns = cpu->current ? now + TICK_NS : NEVER;
		if (cpu->current && !cpu->current->task.scx.slice)
			schedule(cpu, cpu->current);
	} else {
		cpu->switches = 0;
		workload_step(cpu->current);
	}
}

/* A timer's interrupt comes on the CPU where the thread slept. */
static bool wake_a_sleeper(const struct cpu *not_on)
{
	uint64_t earliest_ns = NEVER;

	if (sim.now_ns < next_wake_ns)
		return false;
	for_each_thread(thread) {
		struct cpu *cpu = cpu_of_thread(thread)->online ? cpu_of_thread(thread) : sim.cpus;

		if (thread->wake_ns <= sim.now_ns && cpu != not_on && !cpu->locked) {
			sim.this_cpu = cpu;
			kernel_wake(thread);
			return true;
		}
		earliest_ns = min_u64(earliest_ns, thread->wake_ns);
	}
	next_wake_ns = earliest_ns;
	return false;
}

/* Another CPU takes its next step, if that is due. If none is, one is interrupted, as by a spurious kick. */
void kernel_interleave(void)
{
	struct cpu *outer = sim.this_cpu, *other;

	expect(!sim.holds_spin_lock, "a helper is called under a spin lock");
	if (!sim.racy || nested || !one_in(INTERLEAVE_ONE_IN))
		return;
	other = &sim.cpus[random_between(0, cpu_count - 1)];
	nested = true;
	daemon_work();
	if (!wake_a_sleeper(outer) && other != outer && !other->locked) {
		if (next_event_ns(other) > sim.now_ns && one_in(4)) {
			other->kick_ns = sim.now_ns;
			other->kick_preempts = true;
		}
		if (next_event_ns(other) <= sim.now_ns)
			run_event(other);
	}
	nested = false;
	sim.this_cpu = outer;
}

static void finish_spinning_wakes(void)
{
	while (spinning_count) {
		struct spinning_wake wake = spinning[--spinning_count];

		sim.this_cpu = wake.waker;
		sim.waker_has_gone = true;
		activate(wake.thread, SCX_ENQ_WAKEUP);
		sim.waker_has_gone = false;
		send_kicks(wake.waker);
	}
}

bool kernel_step(uint64_t until_ns)
{
	uint64_t at_ns = next_wake_ns;
	struct cpu *first = NULL;

	finish_spinning_wakes();
	for_each_cpu(cpu) {
		uint64_t ns = next_event_ns(cpu);

		if (ns < at_ns) {
			at_ns = ns;
			first = cpu;
		}
	}
	sim.now_ns = max_u64(sim.now_ns, min_u64(at_ns, until_ns));
	if (at_ns > until_ns)
		return false;
	if (first)
		run_event(first);
	else
		wake_a_sleeper(NULL);
	return true;
}

void kernel_attach(void)
{
	sim.this_cpu = sim.cpus;
	expect(((__s32(*)(void))grace_ops.init)() == 0, "ops.init has failed");
	for_each_cpu(cpu)
		on_frequency(cpu->khz, cpu->id);
}

void kernel_start_threads(void)
{
	nested = true; /* nothing may run yet */
	for_each_thread(thread)
		CALL(__s32(*)(struct task_struct *, struct scx_init_task_args *), init_task, &thread->task,
		     &(struct scx_init_task_args){ false });
	nested = false;
}
