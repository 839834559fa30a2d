// SPDX-License-Identifier: GPL-2.0-only
/* Random trees of cgroups, and the invariants of the nodes that stand for them. */
#include <math.h>
#include <string.h>

#include "sim.h"

#define GROUPS_MAX 80
#define POURS 1000
#define QUOTA_PERIOD_NS (20 * NS_PER_MS)

#define SHARE_ERROR_MAX 0.01 /* of a CPU */
#define ROTATION_ERROR_MAX 0.1

static struct group_record {
	struct task_group kernel;
	uint64_t used_ns;
	unsigned thread_count;
} records[GROUPS_MAX];
static unsigned group_count = 1; /* the root */

#define for_each_group_of(record, thread)                                                          \
	for (struct group_record *record = (struct group_record *)(thread)->task.sched_task_group; \
	     record && record != records; record = (struct group_record *)record->kernel.parent)

static unsigned index_of(const struct task_group *group)
{
	return group ? (const struct group_record *)group - records : 0;
}

static unsigned long random_shares(void)
{
	if (sim.plain)
		return random_between(256, 4096) << 10;
	return (one_in(2) ? 1024 : one_in(4) ? 3 : random_between(10, 102400)) << 10;
}

/* Some trees are deeper than DEPTH_MAX, and some have more groups than a CPU of a large machine has nodes. */
void groups_make(void)
{
	bool deep = !sim.plain && one_in(8);

	group_count = one_in(3) ? 1 : random_between(2, deep || (!sim.plain && one_in(8)) ? GROUPS_MAX : 8);
	for (unsigned i = 1; i < group_count; i++) {
		bool limited = !sim.plain && !deep && group_count <= 8 && one_in(6);

		records[i].kernel = (struct task_group){
			.css.serial_nr = 3ULL * i,
			.shares = random_shares(),
			.parent = &records[deep ? i - 1 : random_between(0, i - 1)].kernel,
			.cfs_bandwidth = { QUOTA_PERIOD_NS,
					   limited ? random_between(NS_PER_MS, 2 * QUOTA_PERIOD_NS) : NEVER },
		};
	}
	for_each_thread(thread) {
		groups_move(thread);
		for_each_group_of(record, thread)
			record->thread_count++;
	}
}

/* A reserved thread stays out of quotas, since the mock daemon admits it without them. */
void groups_move(struct thread *thread)
{
	thread->task.sched_task_group = &records[random_between(0, group_count - 1)].kernel;
	if (thread->program->kind >= PROGRAM_LINKED && groups_limit(thread))
		thread->task.sched_task_group = &records[0].kernel;
}

void groups_reweigh(void)
{
	records[random_between(0, group_count - 1)].kernel.shares = random_shares();
}

bool groups_limit(const struct thread *thread)
{
	for_each_group_of(record, thread)
		if (record->kernel.cfs_bandwidth.quota != NEVER)
			return true;
	return false;
}

void groups_account(struct thread *thread, uint64_t ns)
{
	thread->used_ns += ns;
	for_each_group_of(record, thread)
		record->used_ns += ns;
}

static unsigned count_list(unsigned list, enum node_state state)
{
	unsigned count = 0, prev = 0;

	for (unsigned i = nodes[list].first; i; prev = i, i = nodes[i].next, count++)
		expect(nodes[i].state == state && nodes[i].prev == prev &&
			       (state == NODE_THROTTLED || nodes[i].parent == list) &&
			       (!prev || nodes[prev].order <= nodes[i].order),
		       "node %u is out of place in the list of %u", i, list);
	expect(nodes[list].last == prev, "the list of node %u has the wrong end", list);
	return count;
}

void groups_check_now(void)
{
	static struct {
		uint64_t load;
		unsigned queued, linked;
	} want[NODES_MAX];
	const struct cpu *cpu = &sim.cpus[random_between(0, cpu_count - 1)];
	unsigned root = root_of(cpu->id), end = root_of(cpu->id + 1), throttled = 0, queued = 0;

	memset(&want[root], 0, (end - root) * sizeof(*want));
	for_each_thread(thread) {
		expect(!thread->ctx.joined || thread->runnable, "a sleeping thread is in a node's load");
		want[thread->ctx.node].load += thread->ctx.joined ? thread->ctx.weight : 0;
		want[thread->ctx.node].queued += thread->ctx.waits_in == WAITS_AS_FAIR;
	}
	for (const struct node *node = &nodes[root + 1]; node < &nodes[end]; node++) {
		throttled += node->state == NODE_THROTTLED;
		if (node->state != NODE_LINKED)
			continue;
		expect(nodes[node->parent].state != NODE_EMPTY, "a linked node hangs from an empty one");
		want[node->parent].load += node->weight;
		want[node->parent].linked++;
	}
	for (unsigned i = root; i < end; i++) {
		queued += want[i].queued;
		expect(nodes[i].load == want[i].load && nodes[i].queued == want[i].queued,
		       "node %u counts a load of %llu and %u threads, for %llu and %u", i, nodes[i].load,
		       nodes[i].queued, (unsigned long long)want[i].load, want[i].queued);
		expect(i == root + 1 ? count_list(i, NODE_THROTTLED) == throttled
				     : count_list(i, NODE_LINKED) == want[i].linked,
		       "the list of node %u has lost a member", i);
	}
	expect(cpu_ctx(cpu->id)->fair.queued == queued, "CPU %u has miscounted its queued threads", cpu->id);
}

static double thread_weight(const struct thread *thread)
{
	return pow(1.25, DEFAULT_PRIO - thread->task.static_prio);
}

/* Pours a little CPU time down the tree, by weight, to the threads that have less than a whole CPU. */
static void pour(double *ideal, double cpus)
{
	double weights[GROUPS_MAX] = { 0 }, parts[GROUPS_MAX] = { cpus };

	for_each_thread(thread)
		if (ideal[thread - sim.threads] < 1)
			weights[index_of(thread->task.sched_task_group)] += thread_weight(thread);
	/* A group comes after its parent. */
	for (unsigned i = group_count - 1; i; i--)
		if (weights[i] > 0)
			weights[index_of(records[i].kernel.parent)] += records[i].kernel.shares / 0x1p20;
	for (unsigned i = 1; i < group_count; i++) {
		unsigned parent = index_of(records[i].kernel.parent);

		if (weights[i] > 0)
			parts[i] = parts[parent] * (records[i].kernel.shares / 0x1p20) / weights[parent];
	}
	for_each_thread(thread) {
		unsigned i = index_of(thread->task.sched_task_group);

		if (ideal[thread - sim.threads] < 1)
			ideal[thread - sim.threads] += parts[i] * thread_weight(thread) / weights[i];
	}
}

static void check_shares(uint64_t ns)
{
	static double ideal[THREADS_MAX];

	for (unsigned step = 0; step < POURS; step++)
		pour(ideal, (double)cpu_count / POURS);
	for_each_thread(thread) {
		double share = (double)thread->used_ns / ns, owed = ideal[thread - sim.threads];

		expect(fabs(share - owed) < (cpu_count > 1 ? ROTATION_ERROR_MAX : SHARE_ERROR_MAX),
		       "thread %d has had %.2f of a CPU, and is owed %.2f", thread->task.pid, share, owed);
	}
}

/* Its quota for each period, the period that it may have saved, a last slice on each CPU, and rescues. */
void groups_check_at_end(void)
{
	uint64_t ns = sim.now_ns - sim.start_ns;

	if (sim.plain)
		check_shares(ns);
	for (const struct group_record *r = records + 1; r < records + group_count && !sim.stormy; r++)
		expect(r->kernel.cfs_bandwidth.quota == NEVER ||
			       r->used_ns <=
				       (ns / QUOTA_PERIOD_NS + 3) * r->kernel.cfs_bandwidth.quota +
					       cpu_count * (FAIR_SLICE_NS + TICK_NS) +
					       r->thread_count * (ns / STALL_NS) * 2 * RESCUE_SLICE_MAX_NS,
		       "a group has had %llu ns of %llu, on a quota of %llu", (unsigned long long)r->used_ns,
		       (unsigned long long)ns, r->kernel.cfs_bandwidth.quota);
}
