// SPDX-License-Identifier: GPL-2.0-only
/*
 * Times one kind of scheduling work, and prints its nanoseconds.
 *
 *   cost of=yield      a sched_yield() with nothing else to run
 *   cost of=job        beginning and ending a job; n=COUNT of them
 *   cost of=level      reading the level
 *   cost of=switch     a round trip between two processes, or with threads=1 two threads
 *   cost of=fork       a fork, an exit and a wait
 *   cost of=compute    four processes that each work for a second
 *   cost of=wake       the 99th percentile of a sleeper's lateness; it works for work_us=100 at each wake
 *   cost of=map        the longest wait for mmap_lock, beside memory that khugepaged has yet to collapse
 *   cost of=rest       one process that does, for finding what others take from it
 *   cost of=busy       the same, once it has worked for as long: a governor ramps up for each new process
 */
#include <grace.h>
#include <pthread.h>
#include <sched.h>
#include <stdbool.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../lab/qemu/abi.h"
#include "costs.h"

#define PERIOD_NS 16666667

static double time_yields(int count)
{
	int64_t start_ns = now_ns();

	for (int i = 0; i < count; i++)
		sched_yield();
	return (double)(now_ns() - start_ns) / count;
}

/* The time that this CPU's work so far would take at the top speed, whatever speeds graced chose. */
static int64_t worked_ns(int cpu __attribute__((unused)))
{
#ifdef __x86_64__
	return (int64_t)lab_meter_read(LAB_WORK_NS, cpu, 0);
#else
	return must(-ENOTSUP, "the lab's meter");
#endif
}

/* Each job is timed by itself, in a real period, and the time of an empty timing is taken off. The median
 * leaves out those that met an interrupt or changed CPU. */
static double time_jobs(int count, int64_t period_ns, int level_only)
{
	static double ns[ROWS_MAX];
	int64_t release_ns = now_ns();
	struct grace_task *task;

	must(count <= ROWS_MAX ? 0 : -E2BIG, "n");
	must(grace_enter(&task, "cost"), "grace_enter");
	must(grace_add_level(task, "only", 1, period_ns, 0), "grace_add_level");
	must(grace_commit(task), "grace_commit");
	for (int i = -count / 10; i < count; i++) {
		int64_t t0, t1, t2, t3, t4;
		int cpu;

		sleep_until(release_ns += period_ns);
		cpu = sched_getcpu();
		t0 = worked_ns(cpu);
		t1 = worked_ns(cpu);
		if (level_only)
			grace_level(task);
		else
			grace_begin_job(task, release_ns + period_ns, 1000 + i % 7);
		t2 = worked_ns(cpu);
		work(period_ns / 20);
		t3 = worked_ns(cpu);
		if (!level_only)
			grace_end_job(task);
		t4 = worked_ns(cpu);
		ns[i < 0 ? 0 : i] = (t2 - t1) + (t4 - t3) - 2 * (t1 - t0);
	}
	grace_exit(task);
	qsort(ns, count, sizeof(*ns), ascending);
	return ns[count / 2];
}

static int there[2], back[2];

static void *echo(void *unused __attribute__((unused)))
{
	char byte;

	while (read(there[0], &byte, 1) == 1 && write(back[1], &byte, 1) == 1)
		;
	return NULL;
}

static double time_switches(int count, bool threads)
{
	pthread_t thread;
	int64_t start_ns;
	char byte = 0;

	must(pipe(there) | pipe(back), "pipe");
	if (threads) {
		must(-pthread_create(&thread, NULL, echo, NULL), "pthread_create");
	} else if (!must(fork(), "fork")) {
		close(there[1]);
		echo(NULL);
		_exit(0);
	}
	start_ns = now_ns();
	for (int i = 0; i < count; i++)
		must(write(there[1], &byte, 1) | read(back[0], &byte, 1), "pipe");
	return (double)(now_ns() - start_ns) / count;
}

static double time_children(int rounds, int at_once, int64_t work_ns)
{
	int64_t start_ns = now_ns();

	for (int round = 0; round < rounds; round++) {
		for (int i = 0; i < at_once; i++)
			if (!must(fork(), "fork")) {
				work(work_ns);
				_exit(0);
			}
		while (wait(NULL) > 0)
			;
	}
	return (double)(now_ns() - start_ns) / rounds;
}

static double time_second_half(int64_t work_ns)
{
	int64_t start_ns;

	work(work_ns);
	start_ns = now_ns();
	work(work_ns);
	return now_ns() - start_ns;
}

static double time_wakes(int count, int64_t work_ns)
{
	static double late_ns[ROWS_MAX];

	count = count < ROWS_MAX ? count : ROWS_MAX;
	for (int i = 0; i < count; i++) {
		int64_t due_ns = now_ns() + 2000000 + lrand48() % 8000000;

		sleep_until(due_ns);
		late_ns[i] = now_ns() - due_ns;
		work(work_ns);
	}
	qsort(late_ns, count, sizeof(*late_ns), ascending);
	return late_ns[count * 99 / 100];
}

static double time_mapping(int count)
{
	const size_t size = 64 << 20;
	char *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	int64_t longest_ns = 0;

	must(madvise(memory, size, MADV_NOHUGEPAGE), "madvise");
	memset(memory, 1, size);
	must(madvise(memory, size, MADV_HUGEPAGE), "madvise");
	for (int i = 0; i < count; i++) {
		int64_t start_ns, ns;

		sleep_until(now_ns() + PERIOD_NS);
		start_ns = now_ns();
		must(mprotect(memory, size, PROT_READ | PROT_WRITE), "mprotect");
		ns = now_ns() - start_ns;
		longest_ns = ns > longest_ns ? ns : longest_ns;
	}
	return longest_ns;
}

int main(int argc __attribute__((unused)), char **argv)
{
	const char *of = setting(argv, "of", "");
	int count = number(argv, "n", 1000);
	double ns;

	prctl(PR_SET_TIMERSLACK, 1);
	if (!strcmp(of, "yield"))
		ns = time_yields(20 * count);
	else if (!strcmp(of, "job") || !strcmp(of, "level"))
		ns = time_jobs(count, number(argv, "period_us", PERIOD_NS / 1e3) * 1000, *of == 'l');
	else if (!strcmp(of, "switch"))
		ns = time_switches(20 * count, number(argv, "threads", 0) != 0);
	else if (!strcmp(of, "fork"))
		ns = time_children(count, 1, 0);
	else if (!strcmp(of, "map"))
		ns = time_mapping(count);
	else if (!strcmp(of, "busy"))
		ns = time_second_half(number(argv, "ms", 1000) * 1e6);
	else if (!strcmp(of, "compute") || !strcmp(of, "rest"))
		ns = time_children(1, *of == 'c' ? 4 : 1, number(argv, "ms", 1000) * 1e6);
	else
		ns = time_wakes(must(strcmp(of, "wake") != 0 ? -EINVAL : count, "of"),
				number(argv, "work_us", 100) * 1000);
	printf("%.0f\n", ns);
	return 0;
}
