// SPDX-License-Identifier: GPL-2.0-only
#include "discovery/adopt.h"

#include <assert.h>
#include <stdlib.h>

#include "core/adoption.h"
#include "core/period.h"
#include "grace/clock.h"
#include "grace/pidfd.h"
#include "log.h"
#include "platform/sysfs.h"
#include "timer.h"

/* Runs core/adoption.h for one reservation. */
struct watch {
	struct adopter *adopter;
	struct reservation *reservation;
	struct adoption adoption;
	struct timer timer;
};

static const enum job_source job_sources[] = {
	[ADOPTION_PROBING] = JOB_SOURCE_PROBING,
	[ADOPTION_RESERVED] = JOB_SOURCE_WAKES,
	[ADOPTION_RELEASED] = JOB_SOURCE_NONE,
};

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

	if (!scheduler_is_attached(w->adopter->scheduler))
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
		reservation_restart(w->reservation, job_sources[w->adoption.state], w->adoption.period_ns);
		adapt_now(w->adopter->adaptation);
		break;
	}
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

static bool is_thread_of(int pidfd, pid_t pid)
{
	struct process thread;

	return process_identify(&thread, pidfd) >= 0 && thread.pid == pid;
}

static void add_thread(pid_t tid, void *userdata)
{
	const struct reservation *reservation = userdata;
	int fd = open_pidfd(tid, PIDFD_THREAD);

	if (fd < 0)
		return;
	/* The number may have been reused since it was listed. */
	if (is_thread_of(fd, reservation->owner.pid) && !reservation_of_thread(reservation->table, fd))
		scheduler_add_thread(reservation->table->scheduler, reservation->id, fd);
	close(fd);
}

int adopt(struct adopter *a, const struct rule *rule, const struct process *process, struct reservation **ret,
	  struct problem *problem)
{
	const struct level level = { .name = "auto",
				     .period_ns = rule->period_ns ?: ADOPTION_PROVISIONAL_PERIOD_NS };
	const struct reservation_request request = {
		.name = rule->program,
		.target = rule->target,
		.levels = &level,
		.level_count = 1,
		.job_source = rule->period_ns ? JOB_SOURCE_WAKES : JOB_SOURCE_PROBING,
		.owner = process,
	};
	struct reservation *reservation;
	int r = admission_admit(a->admission, &request, &reservation, problem);

	if (r < 0)
		return r;
	/* Threads and children that start from now on join by themselves. */
	process_list(path_of("%d/task", process->pid).text, add_thread, reservation);

	r = rule->period_ns ? 0 : start_watch(a, reservation);
	if (r < 0) {
		admission_end(a->admission, reservation);
		return problem_set(problem, r, "graced is out of memory");
	}
	*ret = reservation;
	return 0;
}

static const struct rule *find_rule(const struct config *config, pid_t pid)
{
	for (unsigned i = 0; i < config->rule_count; i++)
		if (process_runs(pid, config->rules[i].program))
			return &config->rules[i];
	return NULL;
}

static void apply_rule(struct adopter *a, pid_t pid, int pidfd)
{
	const struct rule *rule = find_rule(a->config, pid);
	struct reservation *reservation;
	struct process process;
	struct problem problem;

	if (!rule)
		return;
	if (scheduler_reservation_of(a->scheduler, pidfd) >= 0)
		return;
	if (process_identify(&process, pidfd) < 0 || process.setuid)
		return;
	if (adopt(a, rule, &process, &reservation, &problem) < 0)
		log_info("\"%s\" (process %d) runs as best effort: %s", rule->program, pid, problem.text);
}

void adopt_by_rule(struct adopter *a, pid_t pid)
{
	/* Opened before the name is read, so that a reused number cannot put another process in its place. */
	int fd = open_pidfd(pid, 0);

	if (fd < 0)
		return;
	apply_rule(a, pid, fd);
	close(fd);
}

static void on_process(pid_t pid, void *a)
{
	adopt_by_rule(a, pid);
}

void adopt_running_programs(struct adopter *a)
{
	if (a->config->rule_count)
		process_list(".", on_process, a);
}
