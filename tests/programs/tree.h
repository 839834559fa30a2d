/* SPDX-License-Identifier: GPL-2.0-only */
/* A tree of cgroups with busy threads in its leaves, and the shares that they are owed. */
#pragma once

#define TREE_NODES_MAX 128
#define TREE_CPUS_MAX 8

struct node {
	int parent; /* an earlier node; the root, node 0, has -1 */
	double weight;
	unsigned cpus; /* a thread's affinity, as a mask; 0 for a group */
	double owed_cpus;
};

struct tree {
	struct node nodes[TREE_NODES_MAX];
	int count, cpu_count;
};

/* Sets each owed_cpus to the hierarchical weighted max-min share. A thread uses at most one CPU, of its own
 * set. */
void tree_share_out(struct tree *tree);
