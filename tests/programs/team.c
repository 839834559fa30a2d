// SPDX-License-Identifier: GPL-2.0-only
#include "team.h"

#include <unistd.h>

static void take(sem_t *semaphore)
{
	while (sem_wait(semaphore) && errno == EINTR)
		;
}

static void do_slice(struct member *member)
{
	pthread_barrier_wait(&member->team->start);
	work(member->work_ns);
	pthread_barrier_wait(&member->team->end);
}

static void do_later_stage(struct member *member)
{
	struct team *team = member->team;

	take(&member->input);
	take(&member->released);
	work(member->work_ns);
	if (member + 1 < team->members + team->size)
		sem_post(&member[1].input);
	sem_post(&team->done);
}

static void do_first_stage(struct team *team)
{
	for (int i = 1; i < team->size; i++)
		sem_post(&team->members[i].released);
	work(team->members[0].work_ns);
	sem_post(&team->members[1].input);
	for (int i = 1; i < team->size; i++)
		take(&team->done);
}

static void *run_member(void *userdata)
{
	struct member *member = userdata;

	member->tid = gettid();
	sem_post(&member->team->done);
	for (;;) {
		if (member->team->split->pipeline)
			do_later_stage(member);
		else
			do_slice(member);
	}
	return NULL;
}

void team_start(struct team *team, const struct split *split)
{
	pthread_t thread;

	team->split = split;
	team->size = split->threads;
	team->members[0].team = team;
	pthread_barrier_init(&team->start, NULL, team->size);
	pthread_barrier_init(&team->end, NULL, team->size);
	sem_init(&team->done, 0, 0);
	for (struct member *member = team->members + 1; member < team->members + team->size; member++) {
		member->team = team;
		sem_init(&member->released, 0, 0);
		sem_init(&member->input, 0, 1);
		must(-pthread_create(&thread, NULL, run_member, member), "pthread_create");
		take(&team->done);
	}
}

void team_work(struct team *team, int row, double job_ns)
{
	double serial_ns = job_ns * team->split->serial;

	for (int i = 0; i < team->size; i++)
		team->members[i].work_ns = job_ns * split_part(team->split, row, i);
	work(serial_ns / 2);
	if (team->split->pipeline)
		do_first_stage(team);
	else
		do_slice(team->members);
	work(serial_ns / 2);
}
