// SPDX-License-Identifier: GPL-2.0-only
/* Measuring the speed that a CPU delivers, which need not be the one that we asked for. */
#include "units.h"

SEC("tp_btf/cpu_frequency")
int BPF_PROG(on_frequency, unsigned int khz, unsigned int cpu)
{
	struct cpu_ctx *c = cpu_ctx(cpu);

	c->reported_ns = bpf_ktime_get_ns();
	c->reported_khz = khz;
	if (settings.tracing)
		event_trace(&(struct event){
			.kind = EVENT_SPEED, .cpu = cpu, .value = khz, .time_ns = c->reported_ns });
	return 0;
}

/* Drivers that let the hardware choose fire no tracepoint, but the kernel reads their CPUs' counters. */
INLINE __u32 delivered_khz(__u32 cpu, const struct cpu_ctx *c, const struct cpu_plan *plan)
{
	if (!plan->controlled)
		return plan->real_khz[0];
	return c->reported_khz ?: (__u64)plan->max_khz * scx_bpf_cpuperf_cur(cpu) / Q10;
}

INLINE bool has_changed(__u32 cpu, const struct cpu_ctx *c, const struct cpu_plan *plan)
{
	return delivered_khz(cpu, c, plan) != c->speed.real_khz || plan->speeds_seq != c->speed.speeds_seq;
}

GLOBAL bool cycles_read_speed(__u32 cpu)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	struct cpu_ctx *c = cpu_ctx(cpu);
	struct speed_ctx *s = &c->speed;

	if (!has_changed(cpu, c, plan))
		return false;
	s->speeds_seq = plan->speeds_seq;
	s->real_khz = cpu_stats(cpu)->real_khz = delivered_khz(cpu, c, plan);
	s->rate_khz = max_u64((__u64)s->real_khz * plan->cycle_capacity_q10 / Q10, 1);
	s->mw = plan->mw[mask_index(freq_table_index(&plan->freqs, s->rate_khz), GRACE_SPEEDS_MAX)];
	s->invariant |= scx_bpf_cpuperf_cur(cpu) < Q10;
	s->settled = false;
	s->retries = 0;
	return true;
}

GLOBAL __u64 cycles_of_last(__u32 cpu, __u64 now, __u64 ns)
{
	const struct cpu_ctx *c = cpu_ctx(cpu);
	__u64 before_khz = c->speed.rate_khz, after_ns;

	if (!has_changed(cpu, c, cpu_plan(cpu)))
		return cycles_in(ns, before_khz);
	cycles_read_speed(cpu);
	after_ns = min_u64(sub_sat(now, c->reported_ns), ns);
	return cycles_in(ns - after_ns, before_khz) + cycles_in(after_ns, c->speed.rate_khz);
}
