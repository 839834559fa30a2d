// SPDX-License-Identifier: GPL-2.0-only
#include "core/blend.h"

#include <assert.h>

#include "grace/pace.h"

static const struct power_table *slower(const struct power_table *a, const struct power_table *b)
{
	return a && power_top_khz(a) <= power_top_khz(b) ? a : b;
}

/* Appends the speeds at which `share` of the CPUs use `own`, and the rest the top of `base`. Each kind has
 * half of the table, and keeps its top speed if it is thinned. */
static void append(struct power_table *to, const struct power_table *own, const struct power_table *base,
		   double share)
{
	unsigned top = base->count - 1, stride = (own->count - 1) / (GRACE_SPEEDS_MAX / 2) + 1;

	for (unsigned i = (own->count - 1) % stride; i < own->count; i += stride) {
		uint32_t khz = share * own->khz[i] + (1 - share) * base->khz[top];

		if (to->count && khz <= power_top_khz(to))
			continue;
		to->khz[to->count] = khz;
		to->busy_mw[to->count] = share * own->busy_mw[i] + (1 - share) * base->busy_mw[top];
		to->idle_mw[to->count++] = share * own->idle_mw[i] + (1 - share) * base->idle_mw[top];
	}
}

struct blend blend_of(const struct claim *claim, const struct capacity *capacity)
{
	const struct power_table *slow = NULL, *fast = NULL;
	struct blend blend = { .width = min_u64(claim_width(claim), claim->server_count) };
	struct power_table both = { 0 };
	unsigned ordered;

	for_each_server(server, claim)
		slow = slower(slow, capacity->cpus[server->cpu].speeds);
	assert(slow);
	blend.slow_top_khz = power_top_khz(slow);
	for (unsigned i = 0; i < claim->server_count; i++) {
		const struct power_table *speeds = capacity->cpus[claim->servers[i].cpu].speeds;

		if (is_faster_kind(power_top_khz(speeds), blend.slow_top_khz)) {
			fast = slower(fast, speeds);
			blend.order[blend.fast_count++] = i;
		}
	}
	ordered = blend.fast_count;
	for (unsigned i = 0; i < claim->server_count; i++)
		if (!is_faster_kind(capacity_top_khz(capacity, claim->servers[i].cpu), blend.slow_top_khz))
			blend.order[ordered++] = i;
	blend.speeds = *slow;
	if (fast) {
		both.shared_mw = slow->shared_mw;
		append(&both, slow, slow, 1);
		append(&both, fast, slow, (double)min_u64(blend.fast_count, blend.width) / blend.width);
		blend.speeds = power_efficient(&both);
	}
	return blend;
}
