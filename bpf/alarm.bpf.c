// SPDX-License-Identifier: GPL-2.0-only
/* A one-shot timer for each CPU. The kernel checks slices only at the tick: too coarse for budgets. */
#include "units.h"

/* A few times what the interrupt and ops.dispatch take, so that the thread always gets somewhere. */
#define ALARM_MIN_NS (30 * NS_PER_US)

struct alarm {
	struct bpf_timer timer;
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, GRACE_CPUS_MAX);
	__type(key, __u32);
	__type(value, struct alarm);
} alarms SEC(".maps");

INLINE bool is_ksoftirqd(const struct task_struct *p)
{
	return (p->flags & (PF_KTHREAD | PF_WQ_WORKER)) == PF_KTHREAD && p->nr_cpus_allowed == 1 &&
	       p->prio >= MAX_RT_PRIO;
}

/* Only a kick: the run queue's clock is stale here, and schedutil's rate limit would drop a request. */
static int on_alarm(void *map UNUSED, __u32 *cpu, struct alarm *alarm UNUSED)
{
	const struct task_struct *current = bpf_get_current_task_btf();
	__u32 this_cpu = bpf_get_smp_processor_id();
	__s32 tid = is_ksoftirqd(current) ? current->pid : 0;

	if (cpu_ctx(this_cpu)->ringer.tid != tid)
		cpu_ctx(this_cpu)->ringer = (struct ringer){ .tid = tid };
	/* One that has cut in is about to sleep, and ops.dispatch follows. */
	if (cpu_ctx(*cpu)->alarm_ns && !(*cpu == this_cpu && alarm_has_cut_in(this_cpu, current)))
		scx_bpf_kick_cpu(*cpu, SCX_KICK_PREEMPT);
	return 0;
}

/*
 * With threadirqs, 6.12 rings timers in ksoftirqd, which is ours to schedule, and no alarm rings while it
 * waits. So it cuts in as an interrupt would, and is not charged. One that is still at work after a slice
 * has a flood to deal with, and competes as best effort until it sleeps. Returns whether it has been queued.
 */
GLOBAL bool alarm_cut_in(struct task_struct *p TRUSTED, __u64 flags, __u64 now)
{
	__u32 cpu = cpu_of(p);
	struct cpu_ctx *c = cpu_ctx(cpu);

	if (flags & SCX_ENQ_WAKEUP)
		c->ringer.until_ns = now + FAIR_SLICE_NS;
	if (now >= c->ringer.until_ns) {
		c->ringer.until_ns = 0;
		return false;
	}
	/* Whoever is in the local queue must compete again, as after any alarm. */
	c->incoming = true;
	store_release(c->kicked, true);
	dsq_insert(p, SCX_DSQ_LOCAL, FAIR_SLICE_NS, SCX_ENQ_PREEMPT);
	/* It has been displaced, and the next thread is picked already. */
	if (!(flags & SCX_ENQ_WAKEUP))
		scx_bpf_kick_cpu(cpu, SCX_KICK_PREEMPT);
	return true;
}

GLOBAL int alarm_init(__u32 cpu)
{
	struct alarm *alarm = bpf_map_lookup_elem(&alarms, &cpu);

	if (!alarm)
		return -ENOENT;
	/* These fail harmlessly when we attach a second time. */
	bpf_timer_init(&alarm->timer, &alarms, CLOCK_MONOTONIC);
	bpf_timer_set_callback(&alarm->timer, on_alarm);
	return 0;
}

/* bpf_timer_cancel() could wait for the callback, so an unwanted alarm is only made silent. */
GLOBAL int alarm_set(__u32 cpu, __u64 now, __u64 at_ns)
{
	struct cpu_ctx *c = cpu_ctx(cpu);
	struct alarm *alarm;

	if (at_ns == NEVER) {
		c->alarm_ns = 0;
		return 0;
	}
	at_ns = max_u64(at_ns, now + ALARM_MIN_NS);
	if (c->alarm_ns > now && c->alarm_ns + ALARM_MIN_NS > at_ns && c->alarm_ns < at_ns + ALARM_MIN_NS)
		return 0;
	alarm = bpf_map_lookup_elem(&alarms, &cpu);
	if (!alarm)
		return 0;
	c->alarm_ns = c->timer_ns = at_ns;
	bpf_timer_start(&alarm->timer, at_ns, BPF_F_TIMER_ABS | BPF_F_TIMER_CPU_PIN);
	return 0;
}

GLOBAL int alarm_set_by(__u32 cpu, __u64 now, __u64 at_ns)
{
	struct cpu_ctx *c = cpu_ctx(cpu);

	if (at_ns == NEVER || c->timer_ns < now + ALARM_MIN_NS || c->timer_ns > at_ns)
		return alarm_set(cpu, now, at_ns);
	c->alarm_ns = c->timer_ns;
	return 0;
}
