// SPDX-License-Identifier: GPL-2.0-only
/*
 * A best-effort thread in its CPU's tree. It and each of its groups have a virtual time among their siblings,
 * so a group pays for all that its threads use, however they fork, sleep or nest.
 */
#include "units.h"

PRIVATE struct idset fair_backlog;

/* A thread, or one of its groups, among its siblings in a node. */
struct rival {
	__u64 vtime;
	__u32 node, weight;
	bool is_idle;
};

INLINE void rise(struct rival *r)
{
	const struct node *node = node_at(r->node);

	*r = (struct rival){ node->vtime, node->parent, node->weight, node->group_weight <= WEIGHT_IDLE };
}

/*
 * The debt of a thread that has left its node, as virtual time at a weight of 1. Where it was alone, that is
 * the debt of the highest group that it has emptied.
 */
GLOBAL __u64 debt_left_behind(const struct task_ctx *t NONNULL)
{
	struct rival r = { t->vtime, t->node, t->weight };
	__u64 leaving = 0; /* of the node's load, which its own CPU has yet to take off */

	while (node_at(r.node)->depth && READ_ONCE(node_at(r.node)->load) <= leaving && may_loop()) {
		leaving = node_at(r.node)->state == NODE_LINKED ? node_at(r.node)->weight : 0;
		rise(&r);
	}
	return sub_sat(r.vtime, node_at(r.node)->clock) * r.weight;
}

/* Where it will be alone, the highest group that is new to the CPU pays, or each move would earn a slice. */
GLOBAL int pass_debt_up(__u32 index, __u64 debt)
{
	struct node *node, *highest = NULL;

	for_each_level(node, index) {
		if (node->state != NODE_EMPTY)
			break;
		highest = node;
	}
	if (highest)
		highest->vtime = max_u64(highest->vtime,
					 node_at(highest->parent)->clock + debt / (highest->weight | 1));
	return 0;
}

GLOBAL int fair_leave(struct task_ctx *t NONNULL, __u32 cpu)
{
	struct node *node = node_at(t->node);

	t->joined = false;
	__sync_fetch_and_sub(&node->load, t->weight);
	if (!node->depth)
		return 0;
	if (node->cpu == cpu)
		return tree_prune(t->node);
	idset_add(&cpu_ctx(node->cpu)->fair.robbed, t->node - root_of(node->cpu));
	store_release(cpu_ctx(node->cpu)->fair.was_robbed, true);
	/* That CPU would prune it in ops.dispatch, which it no longer calls. */
	if (cpu_ctx(node->cpu)->offline) {
		__u32 index = t->node;

		for_each_level(node, index)
			cgroup_count_load(index, 0);
	}
	return 0;
}

/* Its CPU, group or weight has changed. It keeps its credit, and its debt as the same real time. */
GLOBAL int move_to_node(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL)
{
	const struct node *old = node_at(t->node), *node;
	__u32 cpu = cpu_of(p), weight = fair_weight(p), index;
	bool known = old->key == t->node_key && t->weight, has_slept = !t->joined;
	__u64 credit = known ? sub_sat(old->clock, t->vtime) : 0, debt;

	if (t->joined)
		fair_leave(t, cpu);
	debt = known ? debt_left_behind(t) : 0;
	index = cgroup_node(p, cpu);
	node = node_at(index);
	if (debt || !has_slept)
		pass_debt_up(index, debt);
	if (t->is_new)
		debt = sub_sat(node->heir_vtime, node->clock) * node->heir_weight;
	t->vtime = debt ? node->clock + debt / weight : sub_sat(node->clock, credit);
	t->group_key = group_key(group_of(p));
	t->node_key = node->key;
	t->node = index;
	t->weight = weight;
	t->is_new = false;
	return 0;
}

GLOBAL int fair_enter(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __u64 now, bool competes)
{
	struct node *node = node_at(t->node);
	__u32 cpu = cpu_of(p);

	/* One that has had to make do with an ancestor's node looks again from time to time. */
	if (node->cpu != cpu || t->weight != fair_weight(p) || t->group_key != group_key(group_of(p)) ||
	    (node->key != t->group_key && (node->key != t->node_key || now >= node->refresh_ns))) {
		move_to_node(p, t);
		node = node_at(t->node);
	}
	if (competes && !t->joined) {
		t->joined = true;
		t->vtime = max_u64(t->vtime, node->floor);
		__sync_fetch_and_add(&node->load, t->weight);
	} else if (!competes && t->joined) {
		fair_leave(t, cpu);
	}
	if (!t->group_key)
		return 0;
	if (competes && node->state == NODE_EMPTY)
		tree_link(t->node);
	return now >= node->refresh_ns ? cgroup_refresh(p, t->node, now) : 0;
}

GLOBAL int fair_insert(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __u32 cpu)
{
	struct fair_ctx *fair = &cpu_ctx(cpu)->fair;

	dsq_insert_vtime(p, node_dsq(t->node), FAIR_SLICE_NS, t->vtime, 0);
	t->waits_in = WAITS_AS_FAIR;
	__sync_fetch_and_add(&node_at(t->node)->queued, 1);
	__sync_fetch_and_add(&fair->queued, 1);
	__sync_fetch_and_add(&fair->queued_util, util_expected(&t->util));
	if (t->is_brief)
		__sync_fetch_and_add(&fair->queued_brief, 1);
	fair->inserted = true;
	if (!idset_has(&fair->queues, t->node - root_of(cpu))) {
		idset_add(&fair->queues, t->node - root_of(cpu));
		idset_add(&fair_backlog, cpu);
	}
	return 0;
}

GLOBAL int fair_stop_waiting(struct task_ctx *t NONNULL)
{
	struct node *node = node_at(t->node);
	struct fair_ctx *fair = &cpu_ctx(node->cpu)->fair;

	__sync_fetch_and_sub(&fair->queued, 1);
	__sync_fetch_and_sub(&fair->queued_util, util_expected(&t->util));
	if (t->is_brief)
		__sync_fetch_and_sub(&fair->queued_brief, 1);
	t->is_brief = false;
	__sync_fetch_and_sub(&node->queued, 1);
	return 0;
}

/* The two sets are cleared only now and then, so that a thread which comes and goes need not touch them. */
GLOBAL int fair_tidy(__u32 cpu)
{
	struct fair_ctx *fair = &cpu_ctx(cpu)->fair;
	__u32 slot = NO_ID;

	if (!idset_has(&fair_backlog, cpu))
		return 0;
	bpf_repeat(IDS_MAX) {
		if (!idset_step(&fair->queues, &slot))
			break;
		if (!READ_ONCE(node_at(root_of(cpu) + slot)->queued))
			idset_remove(&fair->queues, slot);
	}
	if (idset_next(&fair->queues, 0) == NO_ID)
		idset_remove(&fair_backlog, cpu);
	return 0;
}

/* A clock advances only if the tree has picked this thread, or if it is alone in that node. */
GLOBAL int fair_start(const struct task_ctx *t NONNULL, bool in_turn)
{
	struct node *node = node_at(t->node);
	__u64 vtime = t->vtime, weight = t->weight;

	while (may_loop()) {
		node->start_load = READ_ONCE(node->load);
		if (in_turn || node->start_load == weight)
			node_advance(node, vtime, weight);
		if (!node->depth || node->state != NODE_LINKED)
			break;
		vtime = node->vtime;
		weight = node->weight;
		node = node_at(node->parent);
	}
	return 0;
}

GLOBAL __u64 fair_charge_groups(__u32 index, __u64 ns, bool served)
{
	const struct node *node;
	__u64 top_vtime = 0;

	for_each_level(node, index) {
		top_vtime = node->vtime + vtime_of(ns, node->weight);
		node_set_vtime(index, top_vtime);
		if (!served)
			node_raise_floor(node_at(node->parent), ns);
	}
	return top_vtime;
}

INLINE bool waits_for_sibling(const struct rival *r)
{
	return r->vtime > node_at(r->node)->clock && READ_ONCE(node_at(r->node)->load) > r->weight;
}

GLOBAL bool fair_is_due(const struct task_ctx *t NONNULL)
{
	struct rival r = { t->vtime, t->node, t->weight };

	while (!waits_for_sibling(&r) && may_loop()) {
		if (!node_at(r.node)->depth)
			return true;
		rise(&r);
	}
	return false;
}

/* Steps the deeper of the two up. False if the waker has to wait for a sibling there. */
INLINE bool converge(struct rival *waker, struct rival *running)
{
	if (node_at(waker->node)->depth < node_at(running->node)->depth)
		rise(running);
	else if (waits_for_sibling(waker))
		return false;
	else
		rise(waker);
	return true;
}

GLOBAL __s64 fair_lead(const struct task_ctx *t NONNULL, __u32 cpu, __u64 now)
{
	const struct running *r = &cpu_ctx(cpu)->running;
	struct rival waker = { t->vtime, t->node, t->weight, t->weight <= WEIGHT_IDLE };
	struct rival running = { r->vtime, r->served ? root_of(cpu) : r->node, r->weight };
	__s64 lead;

	while (waker.node != running.node && may_loop())
		if (!converge(&waker, &running))
			return (__s64)(NEVER >> 1);
	lead = (__s64)(waker.vtime - running.vtime -
		       vtime_of(sub_sat(now, r->charged_ns), running.weight | 1));
	return waker.is_idle && lead < 0 ? 0 : lead;
}
