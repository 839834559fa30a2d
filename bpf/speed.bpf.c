// SPDX-License-Identifier: GPL-2.0-only
/* Setting a CPU's speed, through whichever back end its cpufreq driver has. */
#include "units.h"

#define RETRIES_MAX 3

/*
 * schedutil multiplies a request by 1.25, and without frequency invariance also by 1.25 times the current
 * speed rather than the top one. It then rounds up, so we aim a little low.
 */
INLINE void ask(__u32 cpu, struct speed_ctx *s, const struct cpu_plan *plan, __u64 now, bool invariant)
{
	__u64 cap = scx_bpf_cpuperf_cap(cpu), khz = real_khz_at(plan, s->freq_index);
	__u64 whole_khz = invariant ? plan->request_khz : s->nominal_khz + s->nominal_khz / 4;

	s->asked_ns = now;
	scx_bpf_cpuperf_set(cpu,
			    khz >= plan->top_khz ? Q10 : min_u64(cap * khz * 25 / 32 / (whole_khz | 1), Q10));
}

/* Whether the table's slowest speed that delivers khz is the one at this index. */
INLINE bool is_best_for(const struct freq_table *freqs, __u32 index, __u64 khz)
{
	if (khz > freqs->khz[mask_index(index, GRACE_SPEEDS_MAX)])
		return index + 1 == freqs->count;
	return !index || khz > freqs->khz[mask_index(index - 1, GRACE_SPEEDS_MAX)];
}

/* The tracepoint tells whether a request was taken, so we ask until it is. */
INLINE __u64 set_by_frequency(__u32 cpu, struct speed_ctx *s, const struct cpu_plan *plan, __u64 now)
{
	__u32 want_khz = real_khz_at(plan, s->freq_index);

	ask(cpu, s, plan, now, s->invariant);
	/* Without invariance a request is relative, and one that stood would keep moving the speed. */
	if (cycles_read_speed(cpu) && !s->invariant)
		ask(cpu, s, plan, now, false);
	s->settled = s->nominal_khz == want_khz || (want_khz >= plan->top_khz && s->nominal_khz > want_khz);
	if (s->settled)
		return NEVER;

	/* The rate limit drops a whole burst of requests, so they count as one try. */
	if (now >= s->tried_ns + plan->switch_ns && s->retries <= RETRIES_MAX) {
		s->tried_ns = now;
		s->retries++;
	}
	if (s->retries <= RETRIES_MAX)
		return now + plan->switch_ns;

	/* A limit, or another CPU of the policy, may keep us from our speed for good. While we are too slow
	 * we go on asking, but set no alarm for it. */
	s->settled = s->nominal_khz > want_khz;
	return NEVER;
}

/* A limit may keep a CPU too slow for good. A busier one on its clock keeps it too fast, and far more often.
 */
INLINE bool is_worth_repeating(const struct speed_ctx *s, __u32 want_khz)
{
	if (s->real_khz < want_khz - want_khz / 16)
		return s->retries < RETRIES_MAX;
	return s->real_khz > want_khz + want_khz / 16 && !s->retries;
}

/*
 * Nothing tells whether adjust_perf() took a request, and each that it takes restarts the rate limit, even
 * one for the same speed. So we keep the limit ourselves, and repeat a request only if the counter belies it.
 */
INLINE __u64 set_by_perf(__u32 cpu, struct speed_ctx *s, const struct cpu_plan *plan, __u64 now)
{
	__u32 want_khz = real_khz_at(plan, s->freq_index);
	bool is_repeat = s->nominal_khz == want_khz && s->asked_khz == want_khz;
	__u64 open_ns = s->asked_ns + plan->switch_ns + plan->switch_ns / 32;

	if (is_repeat && !is_worth_repeating(s, want_khz)) {
		s->settled = true;
		return NEVER;
	}
	if (now < open_ns)
		return open_ns;
	ask(cpu, s, plan, now, true);
	s->asked_khz = want_khz;
	s->retries += is_repeat;
	cycles_report(cpu_ctx(cpu), now, want_khz);
	cycles_read_speed(cpu);
	s->settled = true;
	return NEVER;
}

/* Only the daemon can move a policy's floor and cap, so we tell it when they should be otherwise. */
INLINE int set_by_limits(__u32 cpu, __u64 now, __u64 job_khz, __u64 fair_khz)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	struct limit_wish *wish = &cpu_stats(cpu)->wish;
	struct cpu_ctx *c = cpu_ctx(cpu);
	__u64 held_khz = max_u64(plan->held.floor_khz, plan->real_khz[0]);
	__u32 khz = plan->held.cap_khz ?: plan->top_khz;
	/* A thread's util takes tens of milliseconds to rise, so a whole slice of work is sign enough. */
	bool is_long = !job_khz && now >= c->running.started_ns + FAIR_SLICE_NS, stale = false;

	if (is_long || fair_khz * Q10 > (held_khz + held_khz / 8) * plan->cycle_capacity_q10) {
		wish->fair_ns = now;
		stale = plan->held.pinned;
	}
	/* The floor that a job has left behind must not carry ordinary work past the battery's cap. */
	if (is_long && (__u64)wish->floor_khz * plan->cycle_capacity_q10 / Q10 > plan->fair_cap_khz) {
		wish->floor_khz = 0;
		stale = true;
	}
	if (job_khz) {
		wish->floor_khz = real_khz_at(plan, c->speed.freq_index);
		wish->job_ns = now;
		stale = wish->floor_khz != plan->held.wished_khz ||
			limits_may_pin(wish, now) != plan->held.pinned;
		khz = limits_may_pin(wish, now) ? wish->floor_khz : khz;
	}
	if (stale)
		event_notify_once(EVENT_LIMITS, cpu, &c->speed.limits_seq, plan->limits_seq);
	if (khz != c->reported_khz) {
		cycles_report(c, now, khz);
		cycles_read_speed(cpu);
	}
	return 0;
}

GLOBAL __u64 speed_set(__u32 cpu, __u64 now, __u64 job_khz, __u64 fair_khz)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	struct speed_ctx *s = &cpu_ctx(cpu)->speed;
	__u64 khz = max_u64(job_khz, fair_khz);

	s->top_since_ns = khz >= freq_table_top_khz(&plan->freqs) ? s->top_since_ns ?: now : 0;
	if (plan->backend == BACKEND_NONE)
		return NEVER;
	if (!is_best_for(&plan->freqs, s->freq_index, khz)) {
		s->freq_index = freq_table_index(&plan->freqs, khz);
		s->retries = 0;
		s->settled = false;
	}
	if (plan->backend == BACKEND_LIMITS) {
		set_by_limits(cpu, now, job_khz, fair_khz);
		return NEVER;
	}
	if (s->settled)
		return NEVER;
	if (rq_clock_is_stale(cpu))
		return now + plan->latency_ns;
	return plan->backend == BACKEND_SCHEDUTIL ? set_by_frequency(cpu, s, plan, now)
						  : set_by_perf(cpu, s, plan, now);
}
