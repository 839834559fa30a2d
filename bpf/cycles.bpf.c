// SPDX-License-Identifier: GPL-2.0-only
/*
 * Measuring the speed that a CPU delivers, which need not be the one that we asked for. Its cycles come from
 * its own counter if it has one, and else from the last speed that cpufreq reported or that we set.
 */
#include "units.h"

/* Switches closer than this are charged by estimate, and the next reading corrects their sum. */
#define READ_GAP_NS (20 * NS_PER_US)
/* Over less, the delay between reading the clock and the counter would show in the speed. */
#define MEASURE_MIN_NS (100 * NS_PER_US)
/* On 6.12, how long a slow CPU with cold caches may take from __schedule() to our last callback in it. */
#define SAMPLE_AGE_MAX_NS (100 * NS_PER_US)
/* A request, the daemon and the hardware's own ramp are all through after this. */
#define TOP_SETTLE_NS (10 * NS_PER_MS)
/* The work that a core loses to its sibling is averaged over about this long. */
#define SHARE_TAU_NS (10 * NS_PER_MS)

struct {
	__uint(type, BPF_MAP_TYPE_PERF_EVENT_ARRAY);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(__u32));
} counters SEC(".maps");

SET_AT_LOAD bool callbacks_read_counters = true;

SEC("tp_btf/cpu_frequency")
int BPF_PROG(on_frequency, unsigned int khz, unsigned int cpu)
{
	/* With HWP or CPPC it fires only under another governor, whose last speed we would then believe. */
	if (cpu_plan(cpu)->backend == BACKEND_SCHEDUTIL_PERF)
		return 0;
	cycles_report(cpu_ctx(cpu), bpf_ktime_get_ns(), khz);
	if (settings.tracing && !cpu_plan(cpu)->counted)
		event_trace(&(struct event){ .kind = EVENT_SPEED,
					     .cpu = cpu,
					     .value = khz,
					     .time_ns = cpu_ctx(cpu)->reported_ns });
	return 0;
}

/* 6.12 lets no callback read a counter. This tracepoint opens __schedule(), just before they run. */
SEC("tp_btf/rcu_utilization")
int BPF_PROG(on_schedule)
{
	struct cpu_ctx *c = cpu_ctx(bpf_get_smp_processor_id());
	__u64 now = bpf_ktime_get_ns();

	if (now < c->sampled_ns + READ_GAP_NS / 2)
		return 0;
	c->sampled_cycles = bpf_perf_event_read(&counters, BPF_F_CURRENT_CPU);
	c->sampled_ns = now;
	return 0;
}

/* Negative if there is no reading, as on any CPU but the counter's own. */
INLINE __s64 read_counter(__u32 cpu, const struct cpu_ctx *c, __u64 now)
{
	if (callbacks_read_counters)
		return bpf_perf_event_read(&counters, cpu);
	if (c->sampled_cycles < 0 || now > c->sampled_ns + SAMPLE_AGE_MAX_NS)
		return -1;
	return c->sampled_cycles + cycles_in(sub_sat(now, c->sampled_ns), c->speed.real_khz);
}

/* Until the first report: the kernel's average over a tick, or the speed that load would bring. */
INLINE __u32 nominal_khz(__u32 cpu, const struct cpu_ctx *c, const struct cpu_plan *plan)
{
	if (c->reported_khz && (plan->reports || plan->backend != BACKEND_NONE))
		return c->reported_khz;
	if (plan->backend == BACKEND_SCHEDUTIL)
		return (__u64)plan->request_khz * scx_bpf_cpuperf_cur(cpu) / Q10;
	return plan->top_khz;
}

INLINE bool has_changed(__u32 cpu, const struct cpu_ctx *c, const struct cpu_plan *plan)
{
	return nominal_khz(cpu, c, plan) != c->speed.nominal_khz || plan->speeds_seq != c->speed.speeds_seq;
}

INLINE void expect(__u32 cpu, struct speed_ctx *s, const struct cpu_plan *plan, __u32 real_khz)
{
	s->real_khz = cpu_stats(cpu)->real_khz = real_khz;
	s->rate_khz = max_u64((__u64)real_khz * plan->cycle_capacity_q10 / Q10, 1);
	s->bin = min_u64((real_khz + SPEED_BIN_KHZ / 2) / SPEED_BIN_KHZ, SPEED_BINS - 1);
	/* A measured speed may be a little over the table's. */
	s->mw = plan->mw[mask_index(freq_table_index(&plan->freqs, s->rate_khz - s->rate_khz / 64),
				    GRACE_SPEEDS_MAX)];
}

GLOBAL bool cycles_read_speed(__u32 cpu)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	struct cpu_ctx *c = cpu_ctx(cpu);
	struct speed_ctx *s = &c->speed;

	if (!has_changed(cpu, c, plan))
		return false;
	s->speeds_seq = plan->speeds_seq;
	s->nominal_khz = nominal_khz(cpu, c, plan);
	expect(cpu, s, plan, s->nominal_khz);
	s->invariant |= scx_bpf_cpuperf_cur(cpu) < Q10;
	s->settled = false;
	s->retries = 0;
	return true;
}

INLINE __u64 estimate(__u32 cpu, const struct cpu_ctx *c, __u64 now, __u64 ns)
{
	__u64 before_khz = c->speed.real_khz, after_ns;

	if (!has_changed(cpu, c, cpu_plan(cpu)))
		return cycles_in(ns, before_khz);
	cycles_read_speed(cpu);
	after_ns = min_u64(sub_sat(now, c->reported_ns), ns);
	return cycles_in(ns - after_ns, before_khz) + cycles_in(after_ns, c->speed.real_khz);
}

GLOBAL int note_measured(__u32 cpu, __u64 now, __u64 ns, __u64 cycles)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	struct cpu_ctx *c = cpu_ctx(cpu);
	struct speed_ctx *s = &c->speed;
	__u64 khz = cycles * NS_PER_MS / (ns | 1);

	if (s->top_since_ns && s->top_since_ns + TOP_SETTLE_NS + ns <= now &&
	    s->nominal_khz >= plan->top_khz) {
		cpu_stats(cpu)->top_ns += ns;
		cpu_stats(cpu)->top_cycles += cycles;
	}
	if (khz <= s->real_khz + s->real_khz / 64 && khz >= s->real_khz - s->real_khz / 64)
		return 0;
	expect(cpu, s, plan, khz);
	/* On its silent path, this is the only sign that schedutil has dropped a request. */
	s->settled &= plan->backend != BACKEND_SCHEDUTIL_PERF;
	return 0;
}

/* Replaces an estimate of a busy CPU's cycles with their count, where a reading began the interval. */
INLINE __u64 count(__u32 cpu, struct cpu_ctx *c, __u64 now, __u64 ns, __u64 cycles)
{
	struct counter_ctx *counter = &c->counter;
	__s64 value = now < counter->read_ns + READ_GAP_NS ? -1 : read_counter(cpu, c, now);
	__u64 counted = sub_sat(value - counter->cycles, counter->estimated_cycles);
	/* A counter that the daemon has opened anew starts from 0, and one that has died stands still. */
	bool is_sound = value > counter->cycles && counter->read_ns + READ_GAP_NS + ns >= now &&
			counted <= cycles_in(ns + READ_GAP_NS, 2ULL * cpu_plan(cpu)->request_khz);

	if (value < 0) {
		counter->estimated_cycles += c->running.busy ? cycles : 0;
		return cycles;
	}
	*counter = (struct counter_ctx){ .cycles = value, .read_ns = now };
	/* What ran between our threads was real-time, and a cap must not hold that back either. */
	if (is_sound && !c->running.busy && counted > cycles_in(NS_PER_MS, c->speed.real_khz))
		cpu_stats(cpu)->wish.fair_ns = now;
	if (!is_sound || !c->running.busy)
		return cycles;
	if (ns >= MEASURE_MIN_NS)
		note_measured(cpu, now, ns, counted);
	return counted;
}

GLOBAL __u64 cycles_of_last(__u32 cpu, __u64 now, __u64 ns)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	struct cpu_ctx *c = cpu_ctx(cpu);
	__u64 cycles = estimate(cpu, c, now, ns);

	if (plan->counted)
		cycles = count(cpu, c, now, ns, cycles);
	return cycles * plan->cycle_capacity_q10 / Q10;
}

/* Siblings share a clock, at the higher wish, so cycles beyond our own request fell in the shared time. */
INLINE __u64 shared_cycles(__u32 cpu, __u64 ns, __u64 shared_ns, __u64 cycles)
{
	__u64 own_khz = (__u64)cpu_ctx(cpu)->speed.nominal_khz * cpu_plan(cpu)->cycle_capacity_q10 / Q10;
	__u64 least = cycles * (shared_ns * Q10 / (ns | 1)) / Q10;
	__u64 most = cycles_in(shared_ns, settings.fastest_top_khz);

	return max_u64(least, min_u64(sub_sat(cycles, cycles_in(ns - shared_ns, own_khz)), most));
}

GLOBAL __u64 cycles_beside_sibling(__u32 cpu, __u64 now, __u64 ns, __u64 cycles)
{
	struct cpu_ctx *c = cpu_ctx(cpu);
	struct speed_ctx *s = &c->speed;
	__u64 sibling_ns = busy_clock_ns(READ_ONCE(cpu_ctx(cpu_plan(cpu)->sibling)->busy_clock), now);
	__u64 shared_ns = min_u64(sub_sat(sibling_ns, s->sibling_busy_ns), ns);

	s->sibling_busy_ns = sibling_ns;
	if (!c->running.busy)
		return cycles;
	s->shared_q10 = (s->shared_q10 * SHARE_TAU_NS + shared_ns * Q10) / (SHARE_TAU_NS + ns);
	cpu_stats(cpu)->shared_ns += shared_ns;
	return cycles - shared_cycles(cpu, ns, shared_ns, cycles) * (Q10 - smt_rate_q10(Q10)) / Q10;
}

/* Counted speeds fire no tracepoint, so a trace hears of them here. */
GLOBAL int cycles_trace(__u32 cpu, __u64 now)
{
	struct speed_ctx *s = &cpu_ctx(cpu)->speed;

	if (s->traced_khz == s->real_khz)
		return 0;
	s->traced_khz = s->real_khz;
	return event_trace(
		&(struct event){ .kind = EVENT_SPEED, .cpu = cpu, .value = s->real_khz, .time_ns = now });
}
