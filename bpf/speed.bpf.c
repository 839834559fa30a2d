// SPDX-License-Identifier: GPL-2.0-only
/* Asking schedutil for a speed, and asking again when its rate limit has dropped the request. */
#include "units.h"

#define RETRIES_MAX 3

/*
 * schedutil multiplies a request by 1.25, and without frequency invariance also by 1.25 times the current
 * speed rather than the top one. It then rounds up, so we aim a little low.
 */
INLINE void ask(__u32 cpu, const struct speed_ctx *s, const struct cpu_plan *plan)
{
	__u64 cap = scx_bpf_cpuperf_cap(cpu),
	      khz = plan->real_khz[mask_index(s->freq_index, GRACE_SPEEDS_MAX)];
	__u64 whole_khz = s->invariant ? plan->max_khz : s->real_khz + s->real_khz / 4;

	scx_bpf_cpuperf_set(cpu,
			    khz >= plan->max_khz ? Q10 : min_u64(cap * khz * 25 / 32 / (whole_khz | 1), Q10));
}

/* Whether the table's slowest speed that delivers khz is the one at this index. */
INLINE bool is_best_for(const struct freq_table *freqs, __u32 index, __u64 khz)
{
	if (khz > freqs->khz[mask_index(index, GRACE_SPEEDS_MAX)])
		return index + 1 == freqs->count;
	return !index || khz > freqs->khz[mask_index(index - 1, GRACE_SPEEDS_MAX)];
}

GLOBAL __u64 speed_set(__u32 cpu, __u64 now, __u64 khz)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	struct speed_ctx *s = &cpu_ctx(cpu)->speed;
	__u32 want_khz;

	if (!plan->controlled)
		return NEVER;
	if (!is_best_for(&plan->freqs, s->freq_index, khz)) {
		s->freq_index = freq_table_index(&plan->freqs, khz);
		s->retries = 0;
	} else if (s->settled) {
		return NEVER;
	}

	s->settled = false;
	if (rq_clock_is_stale(cpu))
		return now + plan->switch_ns;
	ask(cpu, s, plan);
	/* Without invariance a request is relative, and one that stood would keep moving the speed. */
	if (cycles_read_speed(cpu) && !s->invariant)
		ask(cpu, s, plan);
	want_khz = plan->real_khz[mask_index(s->freq_index, GRACE_SPEEDS_MAX)];
	s->settled = s->real_khz == want_khz;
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
	s->settled = s->real_khz > want_khz;
	return NEVER;
}
