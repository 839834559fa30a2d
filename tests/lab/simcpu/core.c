// SPDX-License-Identifier: GPL-2.0-only
/* Below the top speed, a timer on each CPU burns the cycles that a slower core would not have had. */
#include <linux/hrtimer.h>
#include <linux/sched.h>
#include <linux/tracepoint.h>
#include <linux/version.h>

#include "simcpu.h"

#define QUANTUM_NS (200 * NSEC_PER_USEC) /* or 200,000 instructions, if those take longer */
#define REST_NS \
	(4 *    \
	 NSEC_PER_MSEC) /* at the top speed there is nothing to burn, and interrupts are slow to emulate */
#define DEBT_MAX_NS (10 * NSEC_PER_MSEC) /* more is a busy host's doing */
#define TIMED_LAPS 1024
#define LAP_INSTRUCTIONS 400

struct core {
	raw_spinlock_t lock;
	struct hrtimer timer;
	const struct cluster *cluster;
	unsigned int speed;
	bool busy;
	u64 accounted_ns, worked_until_ns, debt_ns;
	struct residency at[SPEEDS_MAX];
};

static DEFINE_PER_CPU(struct core, cores);
static u64 timed_laps_ns;

static noinline void burn(u64 laps)
{
	while (laps--)
		asm volatile(".rept " __stringify(LAP_INSTRUCTIONS) "; nop; .endr");
}

static u64 quantum_ns(const struct core *core)
{
	if (core->cluster->khz[core->speed] == top_khz(&big) && !core->debt_ns)
		return REST_NS;
	/* In real time a no-op takes next to nothing, and an interrupt far more than on a counted clock. */
	return QUANTUM_NS * (DIV_ROUND_CLOSEST_ULL(timed_laps_ns, TIMED_LAPS * LAP_INSTRUCTIONS) ?: 10);
}

static void account(struct core *core, u64 now_ns)
{
	unsigned int khz = core->cluster->khz[core->speed];
	struct residency *at = &core->at[core->speed];

	if (now_ns <= core->accounted_ns)
		return;
	*(core->busy ? &at->busy_ns : &at->idle_ns) += now_ns - core->accounted_ns;
	core->accounted_ns = now_ns;
	if (now_ns <= core->worked_until_ns)
		return;
	if (core->busy)
		core->debt_ns += div_u64((now_ns - core->worked_until_ns) * (top_khz(&big) - khz), khz);
	core->worked_until_ns = now_ns;
}

static enum hrtimer_restart pay_debt(struct hrtimer *timer)
{
	struct core *core = container_of(timer, struct core, timer);
	u64 until_ns, now_ns;

	/* Hotplug moved this timer. Two on one CPU would each bill the other's burning, without end. */
	if (core != this_cpu_ptr(&cores))
		return HRTIMER_NORESTART;

	raw_spin_lock(&core->lock);
	account(core, ktime_get_ns());
	until_ns = core->worked_until_ns += min(core->debt_ns, (u64)DEBT_MAX_NS);
	core->debt_ns = 0;
	raw_spin_unlock(&core->lock);
	if (!core->busy)
		return HRTIMER_NORESTART;

	/* Clock reads are slow to emulate and no-ops nearly free, yet each counts as time. */
	while ((now_ns = ktime_get_ns()) < until_ns)
		burn(div64_u64((until_ns - now_ns) * (TIMED_LAPS - TIMED_LAPS / 256), timed_laps_ns));
	WRITE_ONCE(core->worked_until_ns, now_ns); /* burning for too long was not work either */
	hrtimer_set_expires(timer, now_ns + quantum_ns(core));
	return HRTIMER_RESTART;
}

static void wake_timer(struct core *core)
{
	if (!hrtimer_is_queued(&core->timer) || hrtimer_get_remaining(&core->timer) > (s64)quantum_ns(core))
		hrtimer_start(&core->timer, quantum_ns(core), HRTIMER_MODE_REL_PINNED_HARD);
}

static void on_switch(void *unused, bool preempt, struct task_struct *prev, struct task_struct *next,
		      unsigned int state)
{
	struct core *core = this_cpu_ptr(&cores);
	bool busy = !is_idle_task(next);

	if (busy == core->busy)
		return;
	raw_spin_lock(&core->lock);
	account(core, ktime_get_ns());
	core->busy = busy;
	raw_spin_unlock(&core->lock);
	if (busy)
		wake_timer(core);
}

void core_set_speed(unsigned int cpu, unsigned int speed)
{
	struct core *core = per_cpu_ptr(&cores, cpu);
	unsigned long flags;

	raw_spin_lock_irqsave(&core->lock, flags);
	account(core, ktime_get_ns());
	core->at[speed].entries += speed != core->speed;
	core->speed = speed;
	raw_spin_unlock(&core->lock);
	if (core == this_cpu_ptr(&cores) && core->busy)
		wake_timer(core);
	local_irq_restore(flags);
}

unsigned int core_khz(unsigned int cpu)
{
	return cluster_of(cpu)->khz[per_cpu(cores, cpu).speed];
}

const struct residency *core_residency(unsigned int cpu)
{
	struct core *core = per_cpu_ptr(&cores, cpu);

	raw_spin_lock_irq(&core->lock);
	account(core, ktime_get_ns());
	raw_spin_unlock_irq(&core->lock);
	return core->at;
}

void cores_init(void)
{
	int cpu;

	/* The least of a few tries: the first pays for translation, and any may be interrupted. */
	timed_laps_ns = U64_MAX;
	for (int try = 0; try < 8; try++) {
		u64 start_ns = ktime_get_ns();

		burn(TIMED_LAPS);
		timed_laps_ns = clamp(ktime_get_ns() - start_ns, 1ULL, timed_laps_ns);
	}
	for_each_possible_cpu(cpu) {
		struct core *core = per_cpu_ptr(&cores, cpu);

		raw_spin_lock_init(&core->lock);
		core->cluster = cluster_of(cpu);
		core->speed = core->cluster->count - 1;
		core->accounted_ns = core->worked_until_ns = ktime_get_ns();
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 13, 0)
		hrtimer_init(&core->timer, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
		core->timer.function = pay_debt;
#else
		hrtimer_setup(&core->timer, pay_debt, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
#endif
	}
}

/* sched_switch is not exported, so it is found by name. */
static void hook_switch(struct tracepoint *point, void *err)
{
	if (!strcmp(point->name, "sched_switch"))
		*(int *)err = tracepoint_probe_register(point, on_switch, NULL);
}

int cores_start(void)
{
	int err = -ENOENT;

	for_each_kernel_tracepoint(hook_switch, &err);
	return err;
}
