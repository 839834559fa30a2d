// SPDX-License-Identifier: GPL-2.0-only
/*
 * Two real-time sleepers on each CPU, which no sched_ext scheduler can keep waiting. Each prints a line for
 * tests/lab/stalls when it wakes a second late or more:
 *
 *   still CPU FROM_S TO_S    the one with the highest priority: the CPU ran no task at all
 *   held CPU FROM_S TO_S     the one with the lowest: that, or real-time tasks had the CPU
 */
#include <pthread.h>
#include <sched.h>
#include <stdbool.h>
#include <unistd.h>

#include "work.h"

#define NAP_NS 250000000
#define LATE_NS 1000000000

struct post {
	int cpu;
	bool highest;
};

/* How long this thread has been runnable but not running. Always 0 without CONFIG_SCHED_INFO. */
static int64_t waited_ns(void)
{
	FILE *file = fopen("/proc/thread-self/schedstat", "re");
	char line[128], *second = file && fgets(line, sizeof(line), file) ? strchr(line, ' ') : NULL;

	if (file)
		fclose(file);
	return second ? strtoll(second, NULL, 10) : 0;
}

static void *watch(void *userdata)
{
	const struct post *post = userdata;
	struct sched_param priority = { post->highest ? sched_get_priority_max(SCHED_FIFO) : 1 };
	cpu_set_t cpus = {};

	CPU_SET(post->cpu, &cpus);
	must(sched_setscheduler(0, SCHED_FIFO, &priority), "SCHED_FIFO");
	for (int64_t due_ns = now_ns() + NAP_NS, late_ns;; due_ns += late_ns + NAP_NS) {
		int64_t before_ns = waited_ns();
		bool held;

		/* Each time, because a CPU that goes offline sends its threads away for good. */
		sched_setaffinity(0, sizeof(cpus), &cpus);
		sleep_until(due_ns);
		late_ns = now_ns() - due_ns;
		if (late_ns < LATE_NS)
			continue;
		/* A deadline task, or one of its own priority, can hold even the highest. It was woken on
		 * time then. */
		held = waited_ns() - before_ns > late_ns / 2;
		if (!post->highest || !held)
			printf("%s %d %.2f %.2f\n", post->highest ? "still" : "held", sched_getcpu(),
			       due_ns / 1e9, (due_ns + late_ns) / 1e9);
	}
	return NULL;
}

int main(void)
{
	static struct post posts[2 * CPU_SETSIZE];
	struct post *post = posts;
	pthread_t thread;

	setlinebuf(stdout);
	for (int cpu = 0; cpu < sysconf(_SC_NPROCESSORS_CONF) && cpu < CPU_SETSIZE; cpu++) {
		*post++ = (struct post){ cpu, .highest = true };
		*post++ = (struct post){ cpu, .highest = false };
	}
	while (post-- > posts)
		must(-pthread_create(&thread, NULL, watch, post), "pthread_create");
	pause();
	return 0;
}
