// SPDX-License-Identifier: GPL-2.0-only
/* Pours the machine's time into a tree a drop at a time, each to the child that has had least for its weight.
 */
#include "tree.h"

#include <stdbool.h>

#define DROPS_PER_CPU 2000

struct pouring {
	const struct tree *tree;
	int drops[TREE_NODES_MAX];
	int confined_drops[1 << TREE_CPUS_MAX]; /* by set of CPUs: of the threads that can run nowhere else */
	bool full[TREE_NODES_MAX];
};

/* Shares can be scheduled if no set of CPUs has more confined to it than it can run (Hall's theorem). */
static bool pour_into_thread(struct pouring *pouring, int thread)
{
	unsigned cpus = pouring->tree->nodes[thread].cpus, sets = 1U << pouring->tree->cpu_count;

	if (pouring->drops[thread] == DROPS_PER_CPU)
		return false;
	for (unsigned set = cpus; set < sets; set = (set + 1) | cpus)
		if (pouring->confined_drops[set] == __builtin_popcount(set) * DROPS_PER_CPU)
			return false;
	for (unsigned set = cpus; set < sets; set = (set + 1) | cpus)
		pouring->confined_drops[set]++;
	return true;
}

/* Returns -1 if every child is full. */
static int neediest_child(const struct pouring *pouring, int group)
{
	const struct node *nodes = pouring->tree->nodes;
	int best = -1;

	for (int i = group + 1; i < pouring->tree->count; i++)
		if (nodes[i].parent == group && !pouring->full[i] &&
		    (best < 0 ||
		     pouring->drops[i] * nodes[best].weight < pouring->drops[best] * nodes[i].weight))
			best = i;
	return best;
}

void tree_share_out(struct tree *tree)
{
	struct pouring pouring = { .tree = tree };

	while (!pouring.full[0]) {
		int at = 0;

		for (int child; (child = neediest_child(&pouring, at)) >= 0;)
			at = child;
		if (tree->nodes[at].cpus && pour_into_thread(&pouring, at))
			for (; at >= 0; at = tree->nodes[at].parent)
				pouring.drops[at]++;
		else
			pouring.full[at] = true;
	}
	for (int i = 0; i < tree->count; i++)
		tree->nodes[i].owed_cpus = (double)pouring.drops[i] / DROPS_PER_CPU;
}
