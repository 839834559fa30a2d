// SPDX-License-Identifier: GPL-2.0-only
/* Keeping a CPU's tree of nodes to those that have something to run, and picking from it. */
#include "units.h"

/* A throttled node is looked at again this soon, since its quota may have changed. */
#define THROTTLE_MAX_NS (100 * NS_PER_MS)

GLOBAL int tree_link(__u32 index)
{
	struct node *node;

	for_each_level(node, index) {
		struct node *parent = node_at(node->parent);

		if (node->state != NODE_EMPTY)
			break;
		node->state = NODE_LINKED;
		node->vtime = max_u64(node->vtime, parent->floor);
		node_insert(node->parent, index, node->vtime);
		__sync_fetch_and_add(&parent->load, node->weight);
	}
	return 0;
}

INLINE void unlink_node(__u32 index)
{
	struct node *node = node_at(index);

	node->state = NODE_EMPTY;
	node_remove(node->parent, index);
	__sync_fetch_and_sub(&node_at(node->parent)->load, node->weight);
	if (node->counted_load)
		cgroup_count_load(index, 0);
}

GLOBAL int tree_prune(__u32 index)
{
	const struct node *node;

	for_each_level(node, index) {
		if (node->state != NODE_LINKED || READ_ONCE(node->load))
			break;
		unlink_node(index);
	}
	return 0;
}

GLOBAL int reweigh_from(__u32 index)
{
	const struct node *node;

	tree_prune(index);
	for_each_level(node, index)
		cgroup_split_weight(index);
	return 0;
}

GLOBAL int tree_reweigh(__u32 cpu)
{
	struct fair_ctx *fair = &cpu_ctx(cpu)->fair;
	__u32 slot = NO_ID;

	store_release(fair->was_robbed, false);
	bpf_repeat(IDS_MAX) {
		if (!idset_step(&fair->robbed, &slot))
			break;
		idset_remove(&fair->robbed, slot);
		reweigh_from(root_of(cpu) + slot);
	}
	return 0;
}

/* Takes a node out of the tree if its own quota is spent. */
INLINE bool throttle(__u32 index, __u64 now)
{
	__u64 until_ns = min_u64(quota_spent_until_ns(index), now + THROTTLE_MAX_NS);
	struct node *node = node_at(index);
	struct fair_ctx *fair = &cpu_ctx(node->cpu)->fair;

	if (until_ns <= now)
		return false;
	unlink_node(index);
	tree_prune(node->parent);
	node->state = NODE_THROTTLED;
	node_insert(throttled_list_of(node->cpu), index, until_ns);
	fair->unthrottle_ns = min_u64(fair->unthrottle_ns, until_ns);
	return true;
}

/* No thread of a throttled group runs, so its settings are read from one that waits. */
GLOBAL int refresh_from_waiter(__u32 index, __u64 now)
{
	struct task_struct *waiter;

	while (!READ_ONCE(node_at(index)->queued) && node_at(index)->first && may_loop())
		index = node_at(index)->first;
	waiter = dsq_peek(node_dsq(index));
	return waiter ? cgroup_refresh(waiter, index, now) : 0;
}

GLOBAL int tree_unthrottle(__u32 cpu, __u64 now)
{
	const struct node *list = node_at(throttled_list_of(cpu));

	bpf_repeat(IDS_MAX) {
		__u32 index = list->first;
		struct node *node = node_at(index);

		if (!index || node->order > now)
			break;
		node_remove(throttled_list_of(cpu), index);
		node->state = NODE_EMPTY;
		if (READ_ONCE(node->load))
			tree_link(index);
		if (quota_spent_until_ns(index) > now)
			refresh_from_waiter(index, now);
	}
	cpu_ctx(cpu)->fair.unthrottle_ns = list->first ? node_at(list->first)->order : NEVER;
	return 0;
}

#define DESCENT_STEPS_MAX (IDS_MAX * DEPTH_MAX)

enum descent {
	DESCENT_GOES_ON = PICK_OTHER + 1,
	DESCENT_RESTARTS, /* from the root */
};

/* The least virtual time in one node, before `limit`: a queued thread's, the running one's or a child's. */
GLOBAL __u32 pick_within(__u32 index, __u64 prev_vtime, __u64 limit, __u64 now)
{
	const struct node *node = node_at(index);
	__u64 child_vtime = node->first ? node_at(node->first)->vtime : NEVER;
	__u64 own_vtime = index == cpu_ctx(node->cpu)->running.node ? prev_vtime : NEVER;
	__u64 least = min_u64(min_u64(child_vtime, own_vtime), limit);

	if (node->cost_q16 && throttle(index, now))
		return DESCENT_RESTARTS;
	if (READ_ONCE(node->queued)) {
		const struct task_struct *first = least == NEVER ? NULL : dsq_peek(node_dsq(index));

		if ((least == NEVER || (first && first->scx.dsq_vtime < least)) &&
		    dsq_move_to_local(node_dsq(index)))
			return PICK_OTHER;
	}
	if (least < limit)
		return least == own_vtime ? PICK_PREV : DESCENT_GOES_ON;
	if (!node->depth)
		return PICK_NONE;
	/* Its threads have been stolen, have stalled, or run through a server. */
	unlink_node(index);
	tree_prune(node->parent);
	return DESCENT_RESTARTS;
}

GLOBAL __u32 tree_pick(__u32 cpu, __u64 prev_vtime, __u64 limit, __u64 now)
{
	struct fair_ctx *fair = &cpu_ctx(cpu)->fair;
	__u32 index = root_of(cpu), step = pick_within(index, prev_vtime, limit, now);

	if (step >= DESCENT_GOES_ON)
		bpf_repeat(DESCENT_STEPS_MAX) {
			index = step == DESCENT_GOES_ON ? node_at(index)->first : root_of(cpu);
			step = pick_within(index, prev_vtime, step == DESCENT_GOES_ON ? NEVER : limit, now);
			if (step < DESCENT_GOES_ON)
				break;
		}
	fair->in_turn = step == PICK_OTHER || (step == PICK_PREV && prev_vtime != YIELDED_VTIME);
	return step < DESCENT_GOES_ON ? step : PICK_NONE;
}

GLOBAL __u32 tree_root_weight(__u32 index, __u64 weight)
{
	const struct node *node;

	for_each_level(node, index)
		weight = weight * node->weight / (max_u64(READ_ONCE(node->load), weight) | 1);
	return weight | 1;
}

/* Steps `slot`, which starts at NO_ID, through the CPU's nodes that have threads queued. */
GLOBAL __u32 tree_next_queue(__u32 cpu, __u32 *slot NONNULL)
{
	bpf_repeat(IDS_MAX) {
		if (!idset_step(&cpu_ctx(cpu)->fair.queues, slot))
			break;
		if (READ_ONCE(node_at(root_of(cpu) + *slot)->queued))
			return root_of(cpu) + *slot;
	}
	return NO_ID;
}
