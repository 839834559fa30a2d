// SPDX-License-Identifier: GPL-2.0-only
/*
 * cpu.max. A group has one time, shared by all CPUs, up to which its quota is spent. Running moves that on by
 * period / quota, and ordinary threads wait while it is in the future. A group saves up one period at most.
 */
#include "units.h"

/* Reserved threads may run this far into debt, so the group's ordinary ones cannot take their part. */
#define OVERDRAFT_PERIODS 2
/* The stall rule runs throttled threads too, and enough of them would make a debt that never ends. */
#define DEBT_MAX_NS (10 * NS_PER_S)

/* A new quota starts with no debt. */
GLOBAL __u64 quota_spent_until_ns(__u32 index)
{
	const struct node *node = node_at(index);
	const struct group *group = cgroup_shared(node->key);

	return group && group->cost_q16 == node->cost_q16 ? READ_ONCE(group->spent_until_ns) : 0;
}

GLOBAL int debit(__u32 index, __u64 ns, __u64 now)
{
	const struct node *node = node_at(index);
	struct group *group = cgroup_shared(node->key);
	__u64 saved_us = node->period_us + ((__u64)node->burst_us * node->cost_q16 >> 16);
	__u64 earliest_ns = sub_sat(now, ns + saved_us * NS_PER_US), until_ns;

	if (!group)
		return 0;
	until_ns = READ_ONCE(group->spent_until_ns);
	if (exchange(group->cost_q16, node->cost_q16) != node->cost_q16 || until_ns < earliest_ns)
		__sync_val_compare_and_swap(&group->spent_until_ns, until_ns, earliest_ns);
	if (READ_ONCE(group->spent_until_ns) < now + DEBT_MAX_NS)
		__sync_fetch_and_add(&group->spent_until_ns, ns * node->cost_q16 >> 16);
	return 0;
}

GLOBAL int quota_charge(__u32 index, __u64 ns, __u64 now)
{
	const struct node *node;

	for_each_level(node, index)
		if (node->cost_q16)
			debit(index, ns, now);
	return 0;
}

/* Ordinary threads can overspend by a slice on every CPU before any is charged. */
INLINE __u64 overdraft_ns(const struct node *node)
{
	return OVERDRAFT_PERIODS * NS_PER_US * node->period_us +
	       ((cpu_count - 1) * (FAIR_SLICE_NS + settings.tick_ns) * node->cost_q16 >> 16);
}

GLOBAL bool quota_is_spent(__u32 index, __u64 now, bool with_overdraft)
{
	const struct node *node;

	for_each_level(node, index)
		if (node->cost_q16 &&
		    quota_spent_until_ns(index) >
			    now + (with_overdraft ? min_u64(overdraft_ns(node), DEBT_MAX_NS / 2) : 0))
			return true;
	return false;
}
