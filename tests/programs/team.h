/* SPDX-License-Identifier: GPL-2.0-only */
/* The threads of a replay. The caller is the first of them. */
#pragma once

#include <pthread.h>
#include <semaphore.h>
#include <sys/types.h>

#include "split.h"

struct member {
	struct team *team;
	pid_t tid; /* 0 for the caller */
	double work_ns;
	sem_t released,
		input; /* in a pipeline: the period has begun; the stage before has handed a frame over */
};

struct team {
	const struct split *split;
	int size;
	struct member members[THREADS_MAX];
	pthread_barrier_t start, end; /* of the slices */
	sem_t done;                   /* a thread has started, or a stage has ended */
};

/* Returns once every thread's id is known. The threads last as long as the process. */
void team_start(struct team *team, const struct split *split);

/* Does the job in that row of the costs, which takes job_ns of work in all. Needs two threads or more. */
void team_work(struct team *team, int row, double job_ns);
