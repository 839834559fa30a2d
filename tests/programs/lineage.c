// SPDX-License-Identifier: GPL-2.0-only
/*
 * Takes a reservation, then does something to its thread that must not duplicate, leak or pass on the budget.
 *
 *   lineage mode=fork     a child spins while the parent keeps the reservation; prints the child's pid
 *   lineage mode=orphan   the parent exits and its child stays
 *   lineage mode=exec     becomes sleep
 *   lineage mode=thread   the thread that holds it exits without grace_exit()
 *   lineage mode=again    gives it back and takes it again, many times, and exits
 *   lineage mode=yields   runs 10 jobs with stray yields in them, and waits
 */
#include <grace.h>
#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include "work.h"

#define PERIOD_NS 20000000

static void *reserve(void *unused __attribute__((unused)))
{
	struct grace_task *task;

	must(grace_enter(&task, "lineage"), "grace_enter");
	must(grace_add_level(task, "only", 1, PERIOD_NS, PERIOD_NS * 0.6), "grace_add_level");
	must(grace_commit(task), "grace_commit");
	return task;
}

static void yield_in_jobs(struct grace_task *task)
{
	for (int job = 0; job < 10; job++) {
		grace_begin_job(task, now_ns() + PERIOD_NS, 0);
		for (int i = 0; i < 5; i++, sched_yield())
			work(PERIOD_NS / 50);
		grace_end_job(task);
		sleep_until(now_ns() + PERIOD_NS);
	}
}

int main(int argc __attribute__((unused)), char **argv)
{
	const char *mode = setting(argv, "mode", "");
	struct grace_task *task = NULL;
	pthread_t thread;
	pid_t child;

	setlinebuf(stdout);
	if (!strcmp(mode, "thread")) {
		must(-pthread_create(&thread, NULL, reserve, NULL), "pthread_create");
		pthread_join(thread, NULL);
	} else {
		task = reserve(NULL);
	}
	if (!strcmp(mode, "fork") || !strcmp(mode, "orphan")) {
		child = (pid_t)must(fork(), "fork");
		/* NOLINTNEXTLINE(bugprone-infinite-loop): the child spins until it is killed */
		while (!child)
			work(PERIOD_NS);
		printf("child %d\n", child);
		if (!strcmp(mode, "orphan"))
			_exit(0);
	} else if (!strcmp(mode, "again")) {
		for (int i = 0; i < 100; i++, task = reserve(NULL))
			grace_exit(task);
		return 0;
	} else if (!strcmp(mode, "yields")) {
		yield_in_jobs(task);
	}
	puts("ready");
	if (!strcmp(mode, "exec"))
		must(execlp("sleep", "sleep", "1000", NULL), "exec");
	return pause();
}
