/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The cgroup hierarchy as one CPU sees it. A node is a group's part of that CPU. Its threads wait in its DSQ,
 * its children with runnable threads are in its list, and both are in order of virtual time.
 */
#pragma once

#include "context.h"

#define NODES_MAX 8192
#define DEPTH_MAX 32 /* a deeper group counts as its ancestor at this depth */

/* The kernel's weights times 16, so that a group's can be split among CPUs. */
#define WEIGHT_DEFAULT (1U << 14)
#define WEIGHT_IDLE (3U << 4) /* of SCHED_IDLE and cpu.idle */
#define WEIGHT_MIN (1U << 4)

/* At the default weight, virtual time counts 16 ns. At the least, it takes nine years to wrap. */
#define vtime_of(ns, weight) ((__u64)(ns) * (WEIGHT_DEFAULT / 16) / (weight))
#define SLICE_VTIME vtime_of(FAIR_SLICE_NS, WEIGHT_DEFAULT)

enum node_state {
	NODE_EMPTY,     /* in no list: it has nothing to run */
	NODE_LINKED,    /* in its parent's list. A root is always so. */
	NODE_THROTTLED, /* in its CPU's list of those that wait for their quota */
};

/* Written under its CPU's run queue lock, but for the fields that say otherwise. */
struct node {
	__u64 key; /* its group's, which is never reused; 0 for a root */

	/* Among its siblings */
	__u64 vtime;
	__u32 weight; /* the part of its group's weight that falls to this CPU */
	__u32 group_weight;

	/* For its threads and children */
	__u64 clock;      /* the virtual time of the last whose turn it was */
	__u64 floor;      /* up to two slices before that: all the credit that a sleeper keeps */
	__u64 heir_vtime; /* of the last thread to exit, whose debt the next new one takes over */
	__u32 heir_weight;

	/* By any CPU, atomically, since a thread is stolen without a word to the CPU that it leaves */
	__u32 queued;       /* threads in its DSQ, or on their way from it to a CPU */
	__u64 load;         /* the weights of its runnable threads and its linked children */
	__u64 counted_load; /* in its group's total */

	__u64 start_load; /* when the running thread got the CPU, before it woke any other */
	__u64 refresh_ns;

	/* cpu.max */
	__u32 cost_q16; /* the time that it takes to earn one of running; 0 for no quota */
	__u32 period_us, burst_us;
	bool limited; /* it or an ancestor has a quota */

	__u8 state, depth;
	__u16 cpu, parent, child_count;
	__u16 first, last, prev, next; /* 0 is none: that node is a root, and so in no list */
	__u64 order;                   /* in the list that it is in */
} __attribute__((aligned(64)));

/* What a group's nodes share. Any CPU writes it, atomically. */
struct group {
	__s64 load;           /* the sum of theirs */
	__u64 spent_until_ns; /* see quota.bpf.c */
	__u32 cost_q16;       /* that it was spent at */
};

extern __hidden struct node nodes[NODES_MAX];

#define node_at(index) (&nodes[mask_index(index, NODES_MAX)])

/* Each has a DSQ, which takes memory on every CPU, so a large machine has fewer for each. */
INLINE __u32 nodes_per_cpu(void)
{
	return min_u64(clamp_s64(NODES_MAX / 2 / cpu_count, 32, IDS_MAX), NODES_MAX / cpu_count);
}

/* A CPU's nodes are its root, the head of its throttled list, and a hash table of the rest. */
#define NODES_FIXED 2

INLINE __u32 root_of(__u32 cpu)
{
	return cpu * nodes_per_cpu();
}

INLINE __u32 throttled_list_of(__u32 cpu)
{
	return root_of(cpu) + 1;
}

INLINE __u64 node_dsq(__u32 index)
{
	return STALLED_DSQ + 1 + index;
}

INLINE void node_advance(struct node *node, __u64 vtime, __u64 weight)
{
	if (vtime <= node->clock)
		return;
	node->clock = vtime;
	node->floor = max_u64(node->floor,
			      sub_sat(vtime, vtime_of(2 * FAIR_SLICE_NS, max_u64(weight, WEIGHT_DEFAULT))));
}

/*
 * Sleepers that wake each other in turn would all start from the floor, ahead of a busy thread. So the floor
 * also rises by 15/16 of what each runnable thread has earned, and sleepers can take only the rest for free.
 */
INLINE void node_raise_floor(struct node *node, __u64 ns)
{
	/* A waker that preempts a light thread has just been put at the floor, which must not leap away from
	 * it. */
	__u64 load = max_u64(node->start_load,
			     clamp_s64((__s64)READ_ONCE(node->load), WEIGHT_MIN, WEIGHT_DEFAULT));

	node->floor += vtime_of(ns - ns / 16, load);
	node->clock = max_u64(node->clock, node->floor);
}

/* Steps `index` from a node up through its ancestors, short of the root. */
#define for_each_level(node, index) \
	for (; ((node) = node_at(index))->depth && may_loop(); (index) = (node)->parent)
