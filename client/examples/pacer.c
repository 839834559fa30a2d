// SPDX-License-Identifier: GPL-2.0-only
#include "pacer.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "grace/limits.h"

/* Further behind than this, as after Ctrl-Z, we carry on from now and do not race to catch up. */
#define BACKLOG_MAX_NS NS_PER_S

static volatile sig_atomic_t stopping;

static void on_signal(int number)
{
	stopping = number;
}

static uint64_t monotonic_ns(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * NS_PER_S + time.tv_nsec;
}

int list_levels(const struct level *levels, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		puts(levels[i].name);
	return EXIT_SUCCESS;
}

static int find_level(const struct level *levels, unsigned count, const char *name)
{
	if (!strcmp(name, "best"))
		return 0;
	for (unsigned i = 0; i < count; i++)
		if (!strcmp(name, levels[i].name))
			return i;
	return say(-ENOENT, "there is no level \"%s\" for this file: see --list-levels", name);
}

/* A level with a longer period keeps the same time in hand, so that the picture does not stop at a change. */
static unsigned queue_at_level(const struct pacer *pacer)
{
	return pacer->queue * pacer->levels->period_ns / pacer->levels[pacer->level].period_ns ?: 1;
}

/* Makes a handle that offers the levels from first up to end. */
static int offer(struct pacer *pacer, const struct options *options, const char *name, unsigned first,
		 unsigned end)
{
	int r;

	grace_exit(pacer->task);
	pacer->task = NULL;
	pacer->first_offered = first;
	r = grace_enter(&pacer->task, name);
	if (r == -EINVAL || r == -ENAMETOOLONG)
		return say(r, "\"%s\" cannot be a name: use 1 to %d bytes of UTF-8", name, GRACE_NAME_MAX);
	for (unsigned i = first; i < end && r >= 0; i++)
		r = grace_add_level(pacer->task, pacer->levels[i].name, pacer->levels[i].utility,
				    pacer->levels[i].period_ns, options->cycles[i]);
	pacer->told_queue = queue_at_level(pacer);
	if (r >= 0)
		r = grace_set_queue(pacer->task, pacer->told_queue);
	return r < 0 ? say(r, "cannot offer the levels: %s", strerror(-r)) : 0;
}

int pacer_start(struct pacer *pacer, const struct options *options, const char *name,
		const struct level *levels, unsigned count)
{
	/* A second Ctrl-C ends a program that is stuck reading. */
	const struct sigaction action = { .sa_handler = on_signal, .sa_flags = SA_RESETHAND };
	int first = find_level(levels, count, options->level ?: "best"), r;
	int end = options->level ? first + 1 : (int)count;

	if (first < 0)
		return EXIT_USAGE;
	if (options->cycles_count && options->cycles_count != count)
		return say(EXIT_USAGE, "--cycles needs %u figures: one for each of --list-levels", count);
	*pacer = (struct pacer){ .levels = levels, .level = first, .queue = options->queue };
	if (options->paused)
		raise(SIGSTOP);
	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	if (options->no_grace)
		return 0;

	do {
		if (offer(pacer, options, options->name ?: name, first, options->greedy ? first + 1 : end) <
		    0)
			return EXIT_USAGE;
		r = grace_commit(pacer->task);
	} while (options->greedy && r == -ENOSPC && ++first < end);
	if (r < 0 && options->exit_if_refused)
		return say(EXIT_REFUSED, "not admitted: %s", grace_reason(pacer->task));
	if (r < 0)
		say(0, "going on without a reservation: %s", grace_reason(pacer->task));
	return 0;
}

void pacer_add_thread(struct pacer *pacer, pid_t tid)
{
	int r = pacer->task ? grace_add_thread(pacer->task, tid) : 0;

	if (r < 0)
		say(0, "thread %d runs outside the reservation: %s", tid, strerror(-r));
}

bool pacer_wait(struct pacer *pacer)
{
	uint64_t now_ns = monotonic_ns();
	uint64_t period_ns = pacer->levels[pacer->level].period_ns, wake_ns;
	struct timespec wake;
	unsigned level;

	if (!pacer->frames ||
	    now_ns > pacer->release_ns + (queue_at_level(pacer) - 1) * period_ns + BACKLOG_MAX_NS)
		pacer->release_ns = now_ns;
	wake_ns = pacer->release_ns + (pacer->task ? grace_batch(pacer->task) - 1 : 0) * period_ns;
	wake = (struct timespec){ wake_ns / NS_PER_S, wake_ns % NS_PER_S };
	while (!stopping && now_ns < pacer->release_ns &&
	       clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &wake, NULL) == EINTR)
		;
	if (stopping)
		return false;

	level = pacer->task ? pacer->first_offered + grace_level(pacer->task) : pacer->level;
	pacer->level_changes += pacer->frames && level != pacer->level;
	pacer->level = level;
	if (pacer->task && queue_at_level(pacer) != pacer->told_queue) {
		pacer->told_queue = queue_at_level(pacer);
		grace_revise(pacer->task);
		grace_set_queue(pacer->task, pacer->told_queue);
		grace_commit(pacer->task);
	}
	return true;
}

void pacer_begin_job(struct pacer *pacer, uint64_t size)
{
	pacer->deadline_ns =
		pacer->release_ns + queue_at_level(pacer) * pacer->levels[pacer->level].period_ns;
	if (pacer->task)
		grace_begin_job(pacer->task, pacer->deadline_ns, size);
}

void pacer_end_job(struct pacer *pacer, unsigned frames, uint64_t length_ns)
{
	if (monotonic_ns() > pacer->deadline_ns)
		pacer->missed += frames;
	if (pacer->task)
		grace_end_job(pacer->task);
	pacer->frames += frames;
	pacer->release_ns += length_ns;
	pacer->played_s += (double)length_ns / NS_PER_S;
	pacer->utility_s += pacer->levels[pacer->level].utility * length_ns / NS_PER_S;
}

void pacer_finish(struct pacer *pacer)
{
	/* The utility is the thesis's Eq. 7.4. */
	if (pacer->frames)
		printf("frames %" PRIu64 " missed %" PRIu64 " level_changes %" PRIu64
		       " level %s seconds %.2f utility %.2f\n",
		       pacer->frames, pacer->missed, pacer->level_changes, pacer->levels[pacer->level].name,
		       pacer->played_s, pacer->utility_s * (pacer->frames - pacer->missed) / pacer->frames);
	grace_exit(pacer->task);
}
