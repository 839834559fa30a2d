// SPDX-License-Identifier: GPL-2.0-only
/*
 * Replays a trace of job costs as one periodic task, and prints its misses. Job k is released at k periods
 * and misses if it ends after k + 1. Late work is not dropped unless drop=1.
 *
 *   replay trace=FILE load=0.45 [period_us=33333] [jobs=600] [via=plain|grace|deadline|uclamp]
 *
 * load is the 95th percentile's share of a period. via=deadline is given that plus 4%, and reclaims.
 *   sizes=0            does not pass input sizes           target=0.99, name=NAME    for via=grace
 *   spike=4.5          makes 1 job in 200 that many p95s   uclamp=N, uclamp_max=N    for via=uclamp
 *   change=2 at=300    scales the demand from that job on  from=400                  counts only later misses
 *   start_ns=TIME      releases the first job then         pace=N    on hardware: no-ops a nanosecond
 *   queue=8            makes a job due that many periods after its release; declare=0 leaves graced to find
 * that batch=1            runs as many jobs for each wake as grace_batch() says drop=1             skips a
 * job whose deadline has passed before it begins, and counts it as missed
 *
 * With threads=N, load is the work of all threads together, in CPUs. split.h tells how they share a job:
 *   serial=0.2         the part that the first thread does alone      pipeline=1    stages instead of slices
 * via=deadline then gives each thread the serial part and one thread's part, so that all keep the same pace.
 */
#include <grace.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "team.h"

struct attributes {
	uint32_t size, policy;
	uint64_t flags;
	uint32_t nice, priority;
	uint64_t runtime_ns, deadline_ns, period_ns;
	uint32_t util_min, util_max;
};

enum {
	POLICY_DEADLINE = 6,
	FLAG_RECLAIM = 0x02,
	FLAG_UTIL_CLAMP = 0x60
};

static struct grace_task *choose_scheduling(char **argv, const struct team *team, int64_t period_ns,
					    double runtime_ns)
{
	const char *via = setting(argv, "via", "plain");
	struct attributes attributes = { sizeof(attributes), .flags = FLAG_UTIL_CLAMP,
					 .util_min = number(argv, "uclamp", 0),
					 .util_max = number(argv, "uclamp_max", 1024) };
	struct grace_task *task = NULL;

	if (!strcmp(via, "grace")) {
		must(grace_enter(&task, setting(argv, "name", "replay")), "grace_enter");
		must(grace_add_level(task, "only", 1, period_ns, 0), "grace_add_level");
		must(grace_set_target(task, number(argv, "target", 0.95)), "grace_set_target");
		if (number(argv, "queue", 0) && number(argv, "declare", 1))
			must(grace_set_queue(task, number(argv, "queue", 0)), "grace_set_queue");
		if (grace_commit(task) < 0)
			must(-ECANCELED, grace_reason(task));
		for (int i = 1; i < team->size; i++)
			must(grace_add_thread(task, team->members[i].tid), "grace_add_thread");
		return task;
	}
	if (!strcmp(via, "deadline"))
		attributes = (struct attributes){ sizeof(attributes),       POLICY_DEADLINE, FLAG_RECLAIM,
						  .runtime_ns = runtime_ns, period_ns,       period_ns };
	for (int i = 0; i < team->size && strcmp(via, "plain") != 0; i++)
		must(syscall(SYS_sched_setattr, team->members[i].tid, &attributes, 0), "sched_setattr");
	return NULL;
}

int main(int argc __attribute__((unused)), char **argv)
{
	static struct costs costs;
	static struct split split;
	static struct team team;
	int64_t period_ns = number(argv, "period_us", 33333) * 1000, release_ns;
	double p95_ns = number(argv, "load", 0.45) * period_ns, spike = number(argv, "spike", 0);
	double change = number(argv, "change", 1);
	int jobs = number(argv, "jobs", 600), at = number(argv, "at", 0), from = number(argv, "from", 0);
	int sizes = number(argv, "sizes", 1), drop = number(argv, "drop", 0), missed = 0;
	int queue = number(argv, "queue", 1), batch = number(argv, "batch", 0),
	    loose = number(argv, "loose", 0);
	struct grace_task *task;

	costs_read(&costs, setting(argv, "trace", "trace=FILE"), p95_ns * number(argv, "pace", 1));
	prctl(PR_SET_TIMERSLACK, 1);
	split_init(&split, &costs, argv);
	team_start(&team, &split);
	task = choose_scheduling(argv, &team, period_ns, p95_ns * split.thread_share * 1.04);
	release_ns = number(argv, "start_ns", now_ns() + period_ns);
	for (int job = 0; job < jobs; job++) {
		int64_t deadline_ns = release_ns + queue * period_ns;
		int row = job % costs.count;
		double job_ns =
			spike && job % 200 == 100 ? spike * p95_ns : costs.ns[row] * (job >= at ? change : 1);

		if (queue == 1 || now_ns() < release_ns)
			sleep_until(release_ns + (batch ? grace_batch(task) - 1 : 0) * period_ns);
		release_ns += period_ns;
		if (drop && now_ns() >= deadline_ns) {
			missed += job >= from;
			continue;
		}
		if (task)
			grace_begin_job(task, loose ? now_ns() + queue * period_ns : deadline_ns,
					sizes ? costs.size[row] : 0);
		if (team.size > 1)
			team_work(&team, row, job_ns);
		else
			work(job_ns);
		missed += job >= from && now_ns() > deadline_ns;
		if (task)
			grace_end_job(task);
	}
	grace_exit(task);
	printf("jobs %d missed %d\n", jobs - from, missed);
	return 0;
}
