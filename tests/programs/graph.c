// SPDX-License-Identifier: GPL-2.0-only
/*
 * Stands in for PipeWire with no real-time rights: each cycle, a thread of its loop's name wakes two clients.
 * It prints its cycles, and those that the light client did not finish within a quantum.
 *
 *   graph [seconds=2] [work_us=8000] [every=20]     the heavy client does that work in every 20th cycle
 */
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/prctl.h>

#include "work.h"

#define QUANTUM_NS 5333333
#define LIGHT_NS 100000

static struct client {
	sem_t wake;
	int64_t work_ns;
	atomic_int done;
} light, heavy;

static void *serve(void *userdata)
{
	struct client *client = userdata;

	prctl(PR_SET_NAME, "client");
	for (;;) {
		sem_wait(&client->wake);
		work(client->work_ns);
		client->done++;
	}
	return NULL;
}

static void start_client(struct client *client, int64_t work_ns)
{
	pthread_t thread;

	client->work_ns = work_ns;
	must(sem_init(&client->wake, 0, 0), "sem_init");
	must(-pthread_create(&thread, NULL, serve, client), "pthread_create");
}

int main(int argc __attribute__((unused)), char **argv)
{
	int cycles = number(argv, "seconds", 2) * 1e9 / QUANTUM_NS, every = number(argv, "every", 20),
	    late = 0;
	int64_t start_ns = now_ns() + QUANTUM_NS;

	start_client(&light, LIGHT_NS);
	start_client(&heavy, number(argv, "work_us", 8000) * 1e3);
	prctl(PR_SET_NAME, "data-loop.0");
	sleep_until(start_ns);
	for (int n = 1; n <= cycles; n++) {
		sem_post(&light.wake);
		if (n % every == 0)
			sem_post(&heavy.wake);
		sleep_until(start_ns + (int64_t)n * QUANTUM_NS);
		late += light.done < n || now_ns() > start_ns + (n + 1LL) * QUANTUM_NS;
	}
	printf("jobs %d missed %d\n", cycles, late);
	return 0;
}
