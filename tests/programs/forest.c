// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs a random tree of cgroups, weights, nice levels, affinities and thread counts.
 *
 *   forest seed=N under=CGROUP [seconds=2]
 *
 * For each leaf group and each thread, it prints a name, the percentage of the machine's time that it had,
 * and the percentage that it was owed. In a name, 3w200 is group 3, of weight 200, and 7n-5c3 is thread 7, at
 * nice -5 on the CPUs of mask 3. The cgroups are left for the caller to remove.
 */
#include <sched.h>
#include <signal.h>
#include <stdbool.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "cgroup.h"
#include "tree.h"

#define GROUPS_MAX 8
#define SETTLE_NS 500000000
#define PICK(choices) ((choices)[lrand48() % (sizeof(choices) / sizeof(*(choices)))])

/* The kernel's weights for these nice levels. */
static const struct priority {
	int nice, weight;
} priorities[] = { { 0, 1024 },  { 0, 1024 }, { 0, 1024 }, { 0, 1024 }, { -10, 9548 },
		   { -5, 3121 }, { 2, 655 },  { 5, 335 },  { 10, 110 }, { 19, 15 } };
static const int group_weights[] = { 1, 20, 50, 100, 100, 100, 100, 200, 500, 10000 };

static struct tree tree;
static struct {
	char name[128];
	bool has_groups;
	int nice;
	pid_t pid;
	int64_t used_ns;
} parts[TREE_NODES_MAX];

static void add_group(int parent)
{
	int i = tree.count++, weight = PICK(group_weights);

	tree.nodes[i] = (struct node){ .parent = parent, .weight = weight };
	parts[parent].has_groups = true;
	must(snprintf(parts[i].name, sizeof(parts[i].name), "%.100s/%dw%d", parts[parent].name, i, weight),
	     "name");
}

/* A third of the threads are confined. */
static void add_thread(int group)
{
	unsigned all = (1U << tree.cpu_count) - 1, cpus = lrand48() % 3 ? all : 1 + lrand48() % all;
	struct priority priority = PICK(priorities);
	int i = tree.count++;

	tree.nodes[i] = (struct node){ .parent = group, .weight = priority.weight, .cpus = cpus };
	parts[i].nice = priority.nice;
	must(snprintf(parts[i].name, sizeof(parts[i].name), "%.100s/%dn%dc%x", parts[group].name, i,
		      priority.nice, cpus),
	     "name");
}

/* Among many threads every share would be within a few points of every other, so the trees are small. */
static void grow(long seed)
{
	int groups;

	srand48(seed);
	groups = 3 + lrand48() % (GROUPS_MAX - 2);
	tree.nodes[tree.count++].parent = -1;
	while (tree.count <= groups)
		add_group(tree.count <= 2 ? 0 : lrand48() % tree.count);
	for (int group = 1; group <= groups; group++)
		for (int n = 1 + lrand48() % (2 + tree.cpu_count); n > 0 && !parts[group].has_groups; n--)
			add_thread(group);
}

/* It spins once the gate is closed. */
static void start_thread(int i, const char *group, const int gate[2])
{
	pid_t pid = must(fork(), "fork");
	cpu_set_t cpus;
	char byte;

	if (!pid) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		close(gate[1]);
		must(read(gate[0], &byte, 1), "read");
		work(INT64_MAX);
		_exit(2);
	}
	parts[i].pid = pid;
	CPU_ZERO(&cpus);
	for (int cpu = 0; cpu < tree.cpu_count; cpu++)
		if (tree.nodes[i].cpus >> cpu & 1)
			CPU_SET(cpu, &cpus);
	cgroup_set(group, "cgroup.procs", "%d", pid);
	must(sched_setaffinity(pid, sizeof(cpus), &cpus), "sched_setaffinity");
	must(setpriority(PRIO_PROCESS, pid, parts[i].nice), "setpriority");
}

static void plant(const char *root)
{
	char parent[PATH_MAX], path[PATH_MAX];
	int gate[2];

	must(pipe(gate), "pipe");
	for (int i = 1; i < tree.count; i++) {
		snprintf(parent, sizeof(parent), "%s%s", root, parts[tree.nodes[i].parent].name);
		snprintf(path, sizeof(path), "%s%s", root, parts[i].name);
		if (tree.nodes[i].cpus) {
			start_thread(i, parent, gate);
		} else {
			cgroup_set(parent, "cgroup.subtree_control", "+cpu");
			must(mkdir(path, 0755), path);
			cgroup_set(path, "cpu.weight", "%.0f", tree.nodes[i].weight);
		}
	}
	close(gate[1]);
}

/* Adds each thread's CPU time so far, times the sign, to its own count and to its group's. */
static void count_time(int sign)
{
	for (int i = 1; i < tree.count; i++) {
		struct timespec used;
		clockid_t clock;
		int64_t ns;

		if (!parts[i].pid)
			continue;
		must(-clock_getcpuclockid(parts[i].pid, &clock), "clock_getcpuclockid");
		must(clock_gettime(clock, &used), "clock_gettime");
		ns = sign * (used.tv_sec * 1000000000LL + used.tv_nsec);
		parts[i].used_ns += ns;
		parts[tree.nodes[i].parent].used_ns += ns;
	}
}

int main(int argc __attribute__((unused)), char **argv)
{
	int64_t start_ns, span_ns;

	tree.cpu_count = sysconf(_SC_NPROCESSORS_ONLN);
	must(tree.cpu_count > 0 && tree.cpu_count <= TREE_CPUS_MAX ? 0 : -ERANGE, "the count of CPUs");
	must(setting(argv, "under", NULL) ? 0 : -EINVAL, "under");
	grow(number(argv, "seed", 1));
	tree_share_out(&tree);
	/* So that the tree cannot hold up the measuring. */
	must(sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &(struct sched_param){ 1 }),
	     "SCHED_FIFO");
	plant(setting(argv, "under", ""));

	sleep_until(now_ns() + SETTLE_NS);
	start_ns = now_ns();
	count_time(-1);
	sleep_until(start_ns + number(argv, "seconds", 2) * 1e9);
	span_ns = now_ns() - start_ns;
	count_time(1);

	for (int i = 1; i < tree.count; i++) {
		if (parts[i].pid)
			kill(parts[i].pid, SIGKILL);
		if (!parts[i].has_groups)
			printf("%s %.2f %.2f\n", parts[i].name,
			       100.0 * parts[i].used_ns / span_ns / tree.cpu_count,
			       100 * tree.nodes[i].owed_cpus / tree.cpu_count);
	}
	while (wait(NULL) > 0)
		;
	return 0;
}
