// SPDX-License-Identifier: GPL-2.0-only
/* Each CPU's table of nodes, and the lists that they are in. */
#include "units.h"

#define PROBES_MAX 16 /* slots in which a group's node may be */

/* Some slots are kept for systemd's slices, users and services, so one user's groups cannot crowd them out.
 */
#define SHALLOW_DEPTH 2
#define SHALLOW_SLOTS_ONE_IN 8

PRIVATE struct node nodes[NODES_MAX];

GLOBAL int node_init(__u32 cpu)
{
	int error = 0;
	__u32 i;

	bpf_for(i, root_of(cpu), root_of(cpu + 1)) {
		*node_at(i) = (struct node){ .cpu = cpu };
		error = error ?: scx_bpf_create_dsq(node_dsq(i), -1);
	}
	node_at(root_of(cpu))->state = NODE_LINKED;
	return error;
}

INLINE __u32 slot_of(__u32 cpu, __u64 key, __u32 probe)
{
	__u64 hash = key * 0x9e3779b97f4a7c15ULL >> 32;

	return root_of(cpu) + NODES_FIXED + (hash + probe) % (nodes_per_cpu() - NODES_FIXED);
}

GLOBAL __u32 node_find(__u32 cpu, __u64 key)
{
	if (!key)
		return root_of(cpu);
	for (__u32 probe = 0; probe < PROBES_MAX; probe++)
		if (node_at(slot_of(cpu, key, probe))->key == key)
			return slot_of(cpu, key, probe);
	return NO_ID;
}

/* When the node was last in use, or NEVER if a child of new_parent cannot have its slot. */
GLOBAL __u64 node_used_ns(__u32 index, __u32 new_parent)
{
	const struct node *node = node_at(index);

	if (node_at(new_parent)->depth >= SHALLOW_DEPTH && index % SHALLOW_SLOTS_ONE_IN == 0)
		return NEVER;
	if (node->state != NODE_EMPTY || node->load || node->queued || node->child_count ||
	    index == new_parent || index == cpu_ctx(node->cpu)->running.node)
		return NEVER;
	return node->key ? node->refresh_ns + 1 : 0;
}

/* Nothing tells us that an autogroup has gone, so a node lasts until another group needs its slot. */
GLOBAL __u32 node_add(__u32 cpu, __u64 key, __u32 parent)
{
	__u64 oldest_ns = NEVER, clock;
	__u32 index = NO_ID;
	struct node *node;

	for (__u32 probe = 0; probe < PROBES_MAX && oldest_ns; probe++) {
		__u64 used_ns = node_used_ns(slot_of(cpu, key, probe), parent);

		if (used_ns < oldest_ns) {
			oldest_ns = used_ns;
			index = slot_of(cpu, key, probe);
		}
	}
	if (index == NO_ID)
		return NO_ID;
	node = node_at(index);
	if (node->key)
		node_at(node->parent)->child_count--;
	clock = node->clock;
	*node = (struct node){
		.key = key,
		.vtime = node_at(parent)->floor,
		.weight = WEIGHT_DEFAULT,
		/* The slot may have been this group's before, and its sleepers are on that clock. */
		.clock = clock,
		.floor = clock,
		.depth = node_at(parent)->depth + 1,
		.cpu = cpu,
		.parent = parent,
	};
	node_at(parent)->child_count++;
	return index;
}

/* The search is from the back, where a node that has just run belongs. One that has slept goes first. */
GLOBAL int node_insert(__u32 list, __u32 index, __u64 order)
{
	struct node *head = node_at(list), *node = node_at(index);

	node->order = order;
	node->prev = head->first && node_at(head->first)->order <= order ? head->last : 0;
	if (node->prev && node_at(node->prev)->order > order)
		bpf_repeat(IDS_MAX) {
			if (!node->prev || node_at(node->prev)->order <= order)
				break;
			node->prev = node_at(node->prev)->prev;
		}
	node->next = node->prev ? node_at(node->prev)->next : head->first;
	*(node->prev ? &node_at(node->prev)->next : &head->first) = index;
	*(node->next ? &node_at(node->next)->prev : &head->last) = index;
	return 0;
}

GLOBAL int node_remove(__u32 list, __u32 index)
{
	struct node *head = node_at(list), *node = node_at(index);

	*(node->prev ? &node_at(node->prev)->next : &head->first) = node->next;
	*(node->next ? &node_at(node->next)->prev : &head->last) = node->prev;
	return 0;
}

GLOBAL int node_set_vtime(__u32 index, __u64 vtime)
{
	struct node *node = node_at(index);

	node->vtime = vtime;
	if (node->state != NODE_LINKED)
		return 0;
	if ((node->next && node_at(node->next)->order < vtime) ||
	    (node->prev && node_at(node->prev)->order > vtime)) {
		node_remove(node->parent, index);
		return node_insert(node->parent, index, vtime);
	}
	node->order = vtime;
	return 0;
}
