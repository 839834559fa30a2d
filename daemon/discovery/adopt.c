// SPDX-License-Identifier: GPL-2.0-only
#include "discovery/adopt.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/adoption.h"
#include "core/period.h"
#include "discovery/family.h"
#include "grace/clock.h"
#include "log.h"
#include "pauses.h"
#include "timer.h"

/* Runs core/adoption.h for one reservation. */
struct watch {
	struct adopter *adopter;
	struct reservation *reservation;
	struct adoption adoption;
	struct timer timer;
};

/* A program with a queue need not sleep between its jobs, so wakes cannot mark them. */
static enum job_source source_with_period(unsigned queue)
{
	return queue > 1 ? JOB_SOURCE_CLOCK : JOB_SOURCE_WAKES;
}

static enum job_source job_source_of(const struct watch *w)
{
	if (w->adoption.state == ADOPTION_RESERVED)
		return source_with_period(w->reservation->queue);
	return w->adoption.state == ADOPTION_PROBING ? JOB_SOURCE_PROBING : JOB_SOURCE_NONE;
}

static uint64_t find_period_ns(const struct watch *w, uint64_t wake_count)
{
	struct wake wakes[WAKES_KEPT];
	unsigned count = scheduler_read_wakes(w->adopter->scheduler, w->reservation->id,
					      w->adoption.first_wake, wake_count, wakes, WAKES_KEPT);

	return period_find_ns(wakes, count);
}

static struct adoption_step check(struct watch *w)
{
	struct scheduler_reservation_stats stats = reservation_stats(w->reservation);
	struct adoption_evidence evidence = { .now_ns = now_ns(),
					      .wake_count = stats.wakes,
					      .awake = stats.awake };

	if (pauses_check(w->reservation))
		adapt_soon(w->adopter->adaptation);
	/* A paused player still wakes, perhaps once a second, and that must not become its period. */
	if (!scheduler_is_attached(w->adopter->scheduler) ||
	    (w->reservation->paused && w->adoption.state == ADOPTION_RESERVED))
		return adoption_postpone(&w->adoption, stats.wakes);
	if (adoption_needs_period(&w->adoption, stats.wakes))
		evidence.period_ns = find_period_ns(w, stats.wakes);
	return adoption_check(&w->adoption, &evidence);
}

static void log_new_state(const struct watch *w)
{
	if (w->adoption.state == ADOPTION_RESERVED)
		log_debug("\"%s\" has a period of %.2f ms", w->reservation->name,
			  w->adoption.period_ns / 1e6);
	else if (w->adoption.state == ADOPTION_RELEASED)
		log_debug("\"%s\" has no period, and runs as best effort", w->reservation->name);
}

static void on_check(void *userdata)
{
	struct watch *w = userdata;
	enum adoption_state before = w->adoption.state;
	struct adoption_step step = check(w);

	if (w->adoption.state != before)
		log_new_state(w);
	switch (step.action) {
	case ADOPTION_KEEP:
		break;
	case ADOPTION_REFINE:
		w->reservation->levels->period_ns = w->adoption.period_ns;
		adapt_soon(w->adopter->adaptation);
		break;
	case ADOPTION_RESTART:
		reservation_restart(w->reservation, job_source_of(w), w->adoption.period_ns);
		adapt_now(w->adopter->adaptation);
		break;
	}
	/* At a steady speed it seldom sleeps, and its wakes would show a false period. */
	if (w->reservation->job_source != JOB_SOURCE_CLOCK)
		timer_start(&w->timer, step.next_check_ns);
}

static int start_watch(struct adopter *a, struct reservation *reservation)
{
	struct watch *w;

	assert(!a->watches[reservation->id]);

	w = malloc(sizeof(*w));
	if (!w)
		return -ENOMEM;
	*w = (struct watch){ .adopter = a, .reservation = reservation, .adoption = adoption_start(now_ns()) };
	timer_init(&w->timer, a->event, on_check, w);
	timer_start(&w->timer, ADOPTION_PROBE_CHECK_NS);
	a->watches[reservation->id] = w;
	return 0;
}

void adopt_forget(struct adopter *a, const struct reservation *reservation)
{
	struct watch *w = a->watches[reservation->id];

	if (!w)
		return;
	timer_done(&w->timer);
	free(w);
	a->watches[reservation->id] = NULL;
}

bool adopt_is_released(const struct adopter *a, pid_t pid)
{
	for (unsigned i = 0; i < a->released_count; i++)
		if (a->released[i].pid == pid && process_is_alive(a->released[i].pidfd))
			return true;
	return false;
}

/* Forgets this process, and any that have exited. */
static void forget_released(struct adopter *a, pid_t pid)
{
	for (unsigned i = a->released_count; i--;)
		if (a->released[i].pid == pid || !process_is_alive(a->released[i].pidfd)) {
			close(a->released[i].pidfd);
			a->released[i] = a->released[--a->released_count];
		}
}

static void note_released(const struct process *process, void *userdata)
{
	struct adopter *a = userdata;
	int fd = a->released_count < RELEASED_MAX ? fcntl(process->pidfd, F_DUPFD_CLOEXEC, 3) : -1;

	if (fd >= 0)
		a->released[a->released_count++] = (struct released){ process->pid, fd };
}

int adopt_release(struct adopter *a, struct reservation *reservation, struct problem *problem)
{
	if (!reservation_is_adopted(reservation))
		return problem_set(
			problem, -EINVAL,
			"\"%s\" asked for its reservation itself, and would ask again: end the program instead",
			reservation->name);
	forget_released(a, 0);
	if (a->released_count == RELEASED_MAX)
		return problem_set(
			problem, -EUSERS,
			"%d released processes are still running: end some, or use a rule with reserve = no",
			RELEASED_MAX);
	family_list(reservation, note_released, a);
	admission_end(a->admission, reservation);
	return 0;
}

int adopt(struct adopter *a, const struct adoption_request *request, struct reservation **ret,
	  struct problem *problem)
{
	const struct rule *rule = request->rule;
	bool period_given = rule->period_ns || request->levels;
	const struct level level = { .name = "auto",
				     .period_ns = rule->period_ns ?: ADOPTION_PROVISIONAL_PERIOD_NS };
	const struct reservation_request admitted = {
		.name = rule->program,
		.target = rule->target,
		.queue = rule->queue,
		.levels = request->levels ?: &level,
		.level_count = request->level_count ?: 1,
		.job_source = period_given ? source_with_period(rule->queue) : JOB_SOURCE_PROBING,
		.owner = request->process,
		.origin = request->origin,
		.reason = request->reason,
	};
	struct reservation *reservation;
	int r = admission_admit(a->admission, &admitted, &reservation, problem);

	if (r < 0)
		return r;
	forget_released(a, request->process->pid);
	reservation->period_given = period_given;
	if (request->role) {
		reservation->pacer = PACER_FRAMES;
		reservation_set_role(reservation, request->role, level.period_ns);
	}
	family_add(reservation, request->process, reservation_takes_children(reservation));

	r = period_given || request->role ? 0 : start_watch(a, reservation);
	if (r < 0) {
		admission_end(a->admission, reservation);
		return problem_set(problem, r, "graced is out of memory");
	}
	*ret = reservation;
	return 0;
}

void adopter_done(struct adopter *a)
{
	while (a->released_count)
		close(a->released[--a->released_count].pidfd);
}
