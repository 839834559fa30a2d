/* SPDX-License-Identifier: GPL-2.0-only */
/* Asking schedutil for a speed, knowing which one it delivered, and the timer that lets us ask again in time.
 */
#pragma once

#include "state.h"

#define TIMER_MIN_NS (30 * NS_PER_US)
#define RETRIES_MAX 3
#define LOAD_WINDOW_NS NS_PER_MS
#define LOAD_RISE_NS (8 * NS_PER_MS)
#define LOAD_FALL_NS (24 * NS_PER_MS)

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
static int on_alarm(void *map __attribute__((unused)), __u32 *cpu,
		    struct alarm *alarm __attribute__((unused)))
{
	struct cpu_state *c = cpu_state(*cpu);

	if (c->timer_ns) {
		c->timer_ns = 0;
		scx_bpf_kick_cpu(*cpu, SCX_KICK_PREEMPT);
	}
	return 0;
}

/* Runs ops.dispatch by at_ns. Cancelling could wait for the callback, so an unwanted alarm is only made
 * silent. */
__noinline int alarm_set(__u32 cpu, __u64 now, __u64 at_ns)
{
	struct cpu_state *c = cpu_state(cpu);
	struct alarm *alarm;

	if (at_ns == NEVER) {
		c->timer_ns = 0;
		return 0;
	}
	at_ns = max_u64(at_ns, now + TIMER_MIN_NS);
	if (c->timer_ns > now && c->timer_ns + TIMER_MIN_NS > at_ns && c->timer_ns < at_ns + TIMER_MIN_NS)
		return 0;
	alarm = bpf_map_lookup_elem(&alarms, &cpu);
	if (!alarm)
		return 0;
	c->timer_ns = at_ns;
	bpf_timer_start(&alarm->timer, at_ns, BPF_F_TIMER_ABS | BPF_F_TIMER_CPU_PIN);
	return 0;
}

SEC("tp_btf/cpu_frequency")
int BPF_PROG(on_frequency, unsigned int khz, unsigned int cpu)
{
	struct cpu_state *c = cpu_state(cpu);

	c->reported_ns = bpf_ktime_get_ns();
	c->reported_khz = khz;
	if (settings.tracing)
		trace(&(struct event){
			.kind = EVENT_SPEED, .cpu = cpu, .value = khz, .time_ns = c->reported_ns });
	return 0;
}

/* Drivers that let the hardware choose report no changes, but their CPUs have counters that the kernel reads.
 */
INLINE __u32 delivered_khz(__u32 cpu, const struct cpu_state *c, const struct cpu_plan *plan)
{
	if (!plan->controlled)
		return plan->real_khz[0];
	return c->reported_khz ?: (__u64)plan->max_khz * scx_bpf_cpuperf_cur(cpu) / Q10;
}

__noinline int speed_changed(__u32 cpu, __u32 real_khz)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	struct cpu_state *c = cpu_state(cpu);

	c->real_khz = real_khz;
	c->rate_khz = max_u64((__u64)real_khz * plan->worth_q10 / Q10, 1);
	c->mw = plan->mw[wrap(ladder_rung(&plan->ladder, c->rate_khz), GRACE_SPEEDS_MAX)];
	c->invariant |= scx_bpf_cpuperf_cur(cpu) < Q10;
	c->settled = false;
	c->retries = 0;
	return 0;
}

/* The cycles of the last `ns`, at the speeds that were really delivered. */
INLINE __u64 speed_cycles(__u32 cpu, struct cpu_state *c, __u64 now, __u64 ns)
{
	__u32 real_khz = delivered_khz(cpu, c, cpu_plan(cpu)), before_khz = c->rate_khz;
	__u64 after_ns;

	if (real_khz == c->real_khz)
		return cycles_in(ns, before_khz);
	speed_changed(cpu, real_khz);
	after_ns = min_u64(beyond(now, c->reported_ns), ns);
	return cycles_in(ns - after_ns, before_khz) + cycles_in(after_ns, c->rate_khz);
}

/* Best-effort load rises towards the speed while such work runs or waits, so its 25% of headroom compounds.
 */
INLINE void load_update(struct cpu_state *c, __u64 ns, __u64 wanted_cycles)
{
	__u64 khz, inertia_ns;

	c->load_cycles += wanted_cycles;
	c->load_ns += ns;
	if (c->load_ns < LOAD_WINDOW_NS)
		return;
	khz = c->load_cycles * NS_PER_MS / c->load_ns;
	inertia_ns = khz > c->load_khz ? LOAD_RISE_NS : LOAD_FALL_NS;
	c->load_khz = (khz * c->load_ns + c->load_khz * inertia_ns) / (c->load_ns + inertia_ns);
	c->load_ns = c->load_cycles = 0;
}

INLINE __u64 load_wants_khz(const struct cpu_state *c, const struct cpu_plan *plan)
{
	return settings.pacing == PACE_TOP ? ~0U : min_u64(c->load_khz + c->load_khz / 4, plan->fair_cap_khz);
}

/*
 * schedutil multiplies a request by 1.25, and without frequency invariance also by 1.25 times the current
 * speed rather than the top one. It then rounds up, so we aim a little low.
 */
INLINE void speed_ask(__u32 cpu, struct cpu_state *c, const struct cpu_plan *plan)
{
	__u64 cap = scx_bpf_cpuperf_cap(cpu), khz = plan->real_khz[wrap(c->rung, GRACE_SPEEDS_MAX)];
	__u64 whole_khz = c->invariant ? plan->max_khz : c->real_khz + c->real_khz / 4;

	scx_bpf_cpuperf_set(cpu,
			    khz >= plan->max_khz ? Q10 : min_u64(cap * khz * 25 / 32 / (whole_khz | 1), Q10));
}

/* Returns when to call again, if the request was dropped by the rate limit or is not through yet. */
__noinline __u64 speed_set(__u32 cpu, __u64 now, __u64 khz)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	struct cpu_state *c = cpu_state(cpu);
	__u32 rung = c->rung, real_khz, want_khz;

	if (!plan->controlled)
		return NEVER;
	if (khz > plan->ladder.khz[wrap(rung, GRACE_SPEEDS_MAX)]
		    ? rung + 1 < plan->ladder.count
		    : rung && khz <= plan->ladder.khz[wrap(rung - 1, GRACE_SPEEDS_MAX)]) {
		c->rung = ladder_rung(&plan->ladder, khz);
		c->retries = 0;
	} else if (c->settled) {
		return NEVER;
	}

	speed_ask(cpu, c, plan);
	real_khz = delivered_khz(cpu, c, plan);
	if (real_khz != c->real_khz) {
		speed_changed(cpu, real_khz);
		/* A relative request that stood would keep moving the speed. */
		if (!c->invariant)
			speed_ask(cpu, c, plan);
	}
	want_khz = plan->real_khz[wrap(c->rung, GRACE_SPEEDS_MAX)];
	c->settled = c->real_khz == want_khz;
	if (c->settled)
		return NEVER;

	/* The rate limit drops a whole burst of requests, so they count as one try. */
	if (now >= c->tried_ns + plan->switch_ns && c->retries <= RETRIES_MAX) {
		c->tried_ns = now;
		c->retries++;
	}
	if (c->retries <= RETRIES_MAX)
		return now + plan->switch_ns;

	/* A sibling or a limit may keep us from our speed for good. While too slow, ask on, but set no alarm.
	 */
	c->settled = c->real_khz > want_khz;
	return NEVER;
}
