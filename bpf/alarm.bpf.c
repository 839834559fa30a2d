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

/* Only a kick: the run queue's clock is stale here, and schedutil's rate limit would drop a request. */
static int on_alarm(void *map UNUSED, __u32 *cpu, struct alarm *alarm UNUSED)
{
	if (cpu_ctx(*cpu)->alarm_ns)
		scx_bpf_kick_cpu(*cpu, SCX_KICK_PREEMPT);
	return 0;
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
