// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reading the kernel's task groups, whose weights and quotas sched_ext leaves to us. They are read from a
 * thread that is in them, because the callbacks for cgroups tell of no autogroup, and on 6.12 of no quota.
 */
#include "units.h"

#define SHARES_SHIFT 6       /* from task_group.shares on a 64-bit kernel to our weights */
#define REFRESH_NS NS_PER_MS /* as often as EEVDF updates a group's load */
#define ANCESTORS_MAX (1 << 20)

struct group_id {
	__u64 key, attach_count;
};

/* A group that no CPU has a use for ages out. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 2 * NODES_MAX);
	__type(key, struct group_id);
	__type(value, struct group);
} groups SEC(".maps");

static __u64 attach_count;

/* The map outlasts a detach, and the nodes that its totals count do not. */
GLOBAL int cgroup_init(void)
{
	attach_count++;
	return 0;
}

__hidden __noinline struct group *cgroup_shared(__u64 key)
{
	static const struct group fresh;
	struct group_id id = { key, attach_count };
	struct group *group = bpf_map_lookup_elem(&groups, &id);

	if (group)
		return group;
	bpf_map_update_elem(&groups, &id, &fresh, BPF_NOEXIST);
	return bpf_map_lookup_elem(&groups, &id);
}

/* The node of the thread's group or its nearest ancestor, and the key of the group below that, if any. */
GLOBAL __u32 nearest_node(struct task_struct *p TRUSTED, __u32 cpu, __u64 *ret_below NONNULL)
{
	const struct task_group *group = group_of(p);

	*ret_below = 0;
	bpf_repeat(ANCESTORS_MAX) {
		__u64 key = group_key(group);
		__u32 index = node_find(cpu, key);

		if (!key || index != NO_ID)
			return index;
		*ret_below = key;
		group = group->parent;
	}
	return root_of(cpu);
}

/* Nodes are added from the top down, so a thread for which there is no room stays within its ancestors. */
GLOBAL __u32 cgroup_node(struct task_struct *p TRUSTED, __u32 cpu)
{
	__u32 index = node_find(cpu, group_key(group_of(p)));
	__u64 below;

	if (index == NO_ID)
		bpf_repeat(DEPTH_MAX + 1) {
			index = nearest_node(p, cpu, &below);
			if (!below || node_at(index)->depth == DEPTH_MAX ||
			    node_add(cpu, below, index) == NO_ID)
				break;
		}
	return index;
}

/* Returns the group's load on the other CPUs. */
GLOBAL __u64 cgroup_count_load(__u32 index, __u64 load)
{
	struct node *node = node_at(index);
	struct group *group = cpu_count > 1 ? cgroup_shared(node->key) : NULL;

	if (!group)
		return 0;
	if (load != node->counted_load)
		__sync_fetch_and_add(&group->load, load - exchange(node->counted_load, load));
	return clamp_s64(READ_ONCE(group->load) - (__s64)load, 0, (__s64)(NEVER >> 1));
}

/* As in EEVDF, a group's weight is split among the CPUs by its load on each. A debt stays the same time. */
GLOBAL int cgroup_split_weight(__u32 index)
{
	struct node *node = node_at(index), *parent = node_at(node->parent);
	__u64 load = READ_ONCE(node->load), elsewhere, weight;

	if (node->state != NODE_LINKED || !load)
		return 0;
	elsewhere = cgroup_count_load(index, load * cpu_ctx(node->cpu)->fair.useful_q10 / Q10);
	weight = max_u64(node->group_weight * load / (load + elsewhere), WEIGHT_MIN);
	if (weight == node->weight)
		return 0;
	if (node->vtime > parent->clock)
		node_set_vtime(index, parent->clock + (node->vtime - parent->clock) * node->weight / weight);
	__sync_fetch_and_add(&parent->load, weight - node->weight);
	node->weight = weight;
	return 0;
}

INLINE void read_settings(const struct task_group *group, struct node *node)
{
	const struct cfs_bandwidth *max = &group->cfs_bandwidth;

	node->group_weight =
		bpf_core_field_exists(group->shares) ? group->shares >> SHARES_SHIFT : WEIGHT_DEFAULT;
	node->cost_q16 = 0;
	if (!bpf_core_field_exists(group->cfs_bandwidth.quota) || max->quota == NEVER || !max->quota)
		return;
	node->cost_q16 = max_u64(((__u64)max->period << 16) / max->quota, 1);
	node->period_us = (__u64)max->period / NS_PER_US;
	node->burst_us = min_u64(max->burst / NS_PER_US, ~0U);
}

GLOBAL int cgroup_refresh(struct task_struct *p TRUSTED, __u32 index, __u64 now)
{
	const struct task_group *group = group_of(p);
	struct node *leaf = node_at(index);
	bool limited = false;

	bpf_repeat(ANCESTORS_MAX) {
		struct node *node = node_at(index);
		__u64 key = group_key(group);

		if (!key)
			break;
		if (key == node->key) {
			read_settings(group, node);
			cgroup_split_weight(index);
			limited |= node->cost_q16 != 0;
			index = node->parent;
		}
		group = group->parent;
	}
	leaf->limited = limited;
	leaf->refresh_ns = now + REFRESH_NS;
	return 0;
}
