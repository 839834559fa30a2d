// SPDX-License-Identifier: GPL-2.0-only
#include "core/limits.h"

/* Long beside the time that a core takes to speed up. */
#define EVIDENCE_MIN_NS (100 * NS_PER_MS)
/* A laptop's power limit averages over about half a minute, so an older shortfall says little. */
#define EVIDENCE_KEPT_NS (30 * NS_PER_S)

void limits_merge(struct limit_wish *all, const struct limit_wish *wish, __u64 now)
{
	all->fair_ns = max_u64(all->fair_ns, wish->fair_ns);
	if (!wish->floor_khz || now >= wish->job_ns + LIMITS_KEPT_NS)
		return;
	all->floor_khz = max_u64(all->floor_khz, wish->floor_khz);
	all->job_ns = max_u64(all->job_ns, wish->job_ns);
}

struct held_limits limits_decide(const struct limit_wish *wish, __u64 now, __u32 fair_cap_khz)
{
	struct held_limits held = { .floor_khz = wish->floor_khz };

	held.pinned = wish->floor_khz && limits_may_pin(wish, now);
	if (held.pinned)
		held.cap_khz = held.floor_khz;
	else if (fair_cap_khz)
		held.cap_khz = max_u64(fair_cap_khz, held.floor_khz);
	return held;
}

static bool is_near(__u64 khz, __u64 other_khz)
{
	return khz + khz / 16 >= other_khz && other_khz + other_khz / 16 >= khz;
}

void sustained_update(struct sustained *s, __u64 ns, __u64 cycles, __u32 top_khz, __u64 now)
{
	__u32 khz, last_khz;

	s->ns += ns;
	s->cycles += cycles;
	if (s->ns < EVIDENCE_MIN_NS) {
		if (now >= s->seen_ns + EVIDENCE_KEPT_NS)
			*s = (struct sustained){ .seen_ns = now };
		return;
	}
	/* One shortfall may be a passing burst on other cores, so it takes two in a row. */
	last_khz = (double)s->cycles * NS_PER_MS / s->ns;
	khz = max_u64(last_khz, s->last_khz ?: top_khz);
	if (khz >= top_khz || is_near(khz, top_khz))
		khz = 0;
	else if (is_near(khz, s->khz))
		khz = s->khz;
	*s = (struct sustained){ .khz = khz, .last_khz = last_khz, .seen_ns = now };
}
