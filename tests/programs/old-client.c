// SPDX-License-Identifier: GPL-2.0-only
/*
 * A program written for the first release, which tests/lab/released builds against that release's grace.h.
 * Its levels are those of that release's stored profile. It prints its misses and the median of its jobs'
 * cycles.
 *
 *   old-client [jobs=100] [work_us=2000] [threads=1] [wait_s=0]
 *
 * Each thread does work_us in each job. The first job comes wait_s after admission.
 */
#include <grace.h>
#include <pthread.h>
#include <unistd.h>

#include "costs.h"

#define PERIOD_NS 40000000
#define THREADS_MAX 8

static pthread_barrier_t barrier;
static int64_t work_ns;

static void do_slice(void)
{
	pthread_barrier_wait(&barrier);
	work(work_ns);
	pthread_barrier_wait(&barrier);
}

static void *worker(void *tid)
{
	*(pid_t *)tid = gettid();
	for (;;)
		do_slice();
	return NULL;
}

static void add_threads(struct grace_task *task, int threads)
{
	static pid_t tids[THREADS_MAX];
	pthread_t thread;

	pthread_barrier_init(&barrier, NULL, threads);
	for (int i = 1; i < threads; i++)
		must(-pthread_create(&thread, NULL, worker, &tids[i]), "pthread_create");
	do_slice();
	for (int i = 1; i < threads; i++)
		must(grace_add_thread(task, tids[i]), "grace_add_thread");
}

int main(int argc __attribute__((unused)), char **argv)
{
	static double cycles[ROWS_MAX];
	int jobs = number(argv, "jobs", 100), threads = number(argv, "threads", 1), missed = 0;
	struct grace_task *task;
	int64_t release_ns;

	must(jobs <= ROWS_MAX && threads <= THREADS_MAX ? 0 : -E2BIG, "jobs or threads");
	must(grace_enter(&task, "old"), "grace_enter");
	must(grace_add_level(task, "low", 1, PERIOD_NS, 0), "grace_add_level");
	must(grace_add_level(task, "high", 2, PERIOD_NS, 9000000), "grace_add_level");
	if (grace_commit(task) < 0)
		must(-ECANCELED, grace_reason(task));
	add_threads(task, threads);
	work_ns = number(argv, "work_us", 2000) * 1000;
	release_ns = now_ns() + number(argv, "wait_s", 0) * 1e9;
	for (int job = 0; job < jobs; job++) {
		sleep_until(release_ns);
		release_ns += PERIOD_NS;
		must(grace_begin_job(task, release_ns, 0), "grace_begin_job");
		do_slice();
		cycles[job] = must(grace_end_job(task), "grace_end_job");
		missed += now_ns() > release_ns;
	}
	qsort(cycles, jobs, sizeof(*cycles), ascending);
	printf("jobs %d missed %d cycles %.0f level %d\n", jobs, missed, cycles[jobs / 2], grace_level(task));
	grace_exit(task);
	return 0;
}
