// SPDX-License-Identifier: GPL-2.0-only
/*
 * An adaptive program, paced by grace_finish_job(). It prints each change of level, and its misses at the end
 * or at SIGTERM. It exits 1 if it is refused, unless patient=1.
 *
 *   actor [name=NAME] [seconds=N] [period_us=40000] level=NAME:LOAD:UTILITY[:DECLARED_CYCLES]...
 *
 * LOAD is a job's share of a period at the top speed.
 *   helper=LOAD   waits in each job for a best-effort process that does this much
 *   workers=N     splits each job among N more threads, which it adds to the reservation unless add=0
 *   begin=1       begins its first job itself, so that a long one does not look like none
 *   queue=N       makes each job due N periods after its release
 *   then_period_us=N   at SIGUSR1, revises its levels to that period, with the same work in a job
 *   copies=N      runs N such tasks, each in a thread
 */
#include <grace.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

#include "work.h"

#define LEVELS_MAX 16

struct crew {
	sem_t start, done;
	int64_t work_ns;
	pid_t tid;
};

static char **arguments;
static int64_t period_ns;
static volatile sig_atomic_t stopping, revising;
static atomic_long jobs, missed, changes, refused, last_cycles;
static int request_pipe[2], answer_pipe[2];

static void on_signal(int number)
{
	stopping |= number == SIGTERM;
	revising |= number == SIGUSR1;
}

static void start_helper(double load)
{
	char byte;

	must(pipe(request_pipe) | pipe(answer_pipe), "pipe");
	if (must(fork(), "fork"))
		return;
	close(request_pipe[1]);
	/* Still busy at the first request, so that this wakes nobody. */
	work(load * period_ns);
	while (read(request_pipe[0], &byte, 1) == 1) {
		work(load * period_ns);
		must(write(answer_pipe[1], &byte, 1), "write");
	}
	_exit(0);
}

static void ask_helper(void)
{
	char byte = 0;

	must(write(request_pipe[1], &byte, 1), "write");
	must(read(answer_pipe[0], &byte, 1), "read");
}

static void *worker(void *userdata)
{
	struct crew *crew = userdata;

	crew->tid = gettid();
	while (!sem_post(&crew->done) && !sem_wait(&crew->start))
		work(crew->work_ns);
	return NULL;
}

static void start_workers(struct grace_task *task, struct crew *crew, int count)
{
	pthread_t thread;

	sem_init(&crew->start, 0, 0);
	sem_init(&crew->done, 0, 0);
	for (int i = 0; i < count; i++) {
		must(-pthread_create(&thread, NULL, worker, crew), "pthread_create");
		sem_wait(&crew->done);
		must(grace_add_thread(task, crew->tid), "grace_add_thread");
		if (!number(arguments, "add", 1))
			must(grace_remove_thread(task, crew->tid), "grace_remove_thread");
	}
}

static void do_job(struct crew *crew, int workers, double load)
{
	crew->work_ns = load * period_ns / (workers + 1);
	for (int i = 0; i < workers; i++)
		sem_post(&crew->start);
	work(crew->work_ns);
	for (int i = 0; i < workers; i++)
		sem_wait(&crew->done);
	if (request_pipe[1])
		ask_helper();
}

static void add_levels(struct grace_task *task, char names[][32], double *loads, int64_t level_period_ns)
{
	int count = 0;

	for (char **argument = arguments + 1; *argument && count < LEVELS_MAX; argument++) {
		char *at = strchr(*argument, ':');
		double utility;

		if (strncmp(*argument, "level=", 6) != 0 || !at)
			continue;
		snprintf(names[count], sizeof(*names), "%.*s", (int)(at - *argument - 6), *argument + 6);
		loads[count] = strtod(at + 1, &at);
		utility = strtod(at + 1, &at);
		must(grace_add_level(task, names[count++], utility, level_period_ns,
				     *at ? strtod(at + 1, NULL) : 0),
		     "level");
	}
}

static void *act(void *talks)
{
	static struct crew lone_crew;
	struct crew own_crew, *crew = talks ? &lone_crew : &own_crew;
	int workers = talks ? number(arguments, "workers", 0) : 0, level = -1;
	int64_t end_ns = now_ns() + number(arguments, "seconds", 1e6) * 1e9, deadline_ns;
	int64_t own_period_ns = period_ns, queue = number(arguments, "queue", 1);
	char names[LEVELS_MAX][32];
	double loads[LEVELS_MAX] = { 0 };
	struct grace_task *task;

	must(grace_enter(&task, setting(arguments, "name", "actor")), "grace_enter");
	add_levels(task, names, loads, own_period_ns);
	if (queue > 1)
		must(grace_set_queue(task, queue), "grace_set_queue");
	if (grace_commit(task) < 0) {
		printf("refused: %s\n", grace_reason(task));
		refused++;
		end_ns = number(arguments, "patient", 0) ? end_ns : 0;
	}
	deadline_ns = now_ns() + period_ns;
	if (number(arguments, "begin", 0))
		must(grace_begin_job(task, deadline_ns, 0), "grace_begin_job");
	start_workers(task, crew, workers);

	while (!stopping && now_ns() < end_ns) {
		if (revising) {
			revising = 0;
			own_period_ns = number(arguments, "then_period_us", 0) * 1000;
			must(grace_revise(task), "grace_revise");
			add_levels(task, names, loads, own_period_ns);
			must(grace_commit(task), "grace_commit");
		}
		if (level != grace_level(task)) {
			changes += level >= 0;
			level = must(grace_level(task), "grace_level");
			if (talks)
				printf("level %s\n", names[level]);
		}
		do_job(crew, workers, loads[level]);
		jobs++;
		missed += now_ns() > deadline_ns + (queue - 1) * own_period_ns;
		last_cycles = grace_finish_job(task);
		/* The library gives up on periods that are long gone. */
		deadline_ns =
			(now_ns() > deadline_ns + (3 + queue) * own_period_ns ? now_ns() : deadline_ns) +
			own_period_ns;
	}
	grace_exit(task);
	return NULL;
}

int main(int argc __attribute__((unused)), char **argv)
{
	static pthread_t threads[2048];
	int copies = number(argv, "copies", 1);
	const struct sigaction action = { .sa_handler = on_signal, .sa_flags = SA_RESTART };
	pthread_attr_t small;

	arguments = argv;
	period_ns = number(argv, "period_us", 40000) * 1000;
	setlinebuf(stdout);
	sigaction(SIGTERM, &action, NULL);
	sigaction(SIGUSR1, &action, NULL);
	if (number(argv, "helper", 0))
		start_helper(number(argv, "helper", 0));
	pthread_attr_init(&small);
	pthread_attr_setstacksize(&small, 256 * 1024);
	for (int i = 1; i < copies && i < 2048; i++)
		must(-pthread_create(&threads[i], &small, act, NULL), "pthread_create");
	act(argv);
	for (int i = 1; i < copies && i < 2048; i++)
		pthread_join(threads[i], NULL);
	printf("jobs %ld missed %ld changes %ld refusals %ld cycles %ld\n", jobs, missed, changes, refused,
	       last_cycles);
	return refused && !number(argv, "patient", 0);
}
