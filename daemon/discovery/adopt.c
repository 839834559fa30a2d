// SPDX-License-Identifier: GPL-2.0-only
/* Unmodified programs: taking them in, by request or by rule, and watching whether they have a period. */
#include <math.h>
#include <stdlib.h>

#include "core/period.h"
#include "grace/pidfd.h"
#include "manager.h"
#include "platform/sysfs.h"

#define PROBE_PERIOD_NS (40 * NS_PER_MS) /* of the provisional budget */
#define PROBE_CHECK_NS (100 * NS_PER_MS)
#define PROBE_FIRST_NS (5 * NS_PER_S) /* a player may take this long to start */
#define PROBE_AGAIN_NS NS_PER_S
#define PROBE_WAKES_MIN 32 /* with fewer, a long period may yet show */
#define REST_DOUBLINGS_MAX 5
#define RECHECK_NS NS_PER_S
#define DOUBTS_MAX 3
#define REFINEMENTS 3

static void enter_state(struct task *task, enum jobs_from jobs_from, uint64_t period_ns)
{
	task->plan->jobs_from = jobs_from;
	task->state->job.begun = false;
	task->state->credit_q16 = 0;
	task->levels->period_ns = period_ns;
	levels_declare(task->levels, 1);
	task->window.count = task->probe.doubts = task->probe.refinements = 0;
	task->jobs_read = task->state->jobs;
	task->plan->report_at = task->jobs_read + 1;
	task->plan->class_count = 0;
	task->probe.since_ns = now_ns();
	if (jobs_from == JOBS_PROBING)
		task->probe.first_wake = task->state->wake_count;
	adapt(task->manager);
}

static uint64_t find_period_ns(const struct task *task)
{
	uint64_t end = READ_ONCE(task->state->wake_count);
	struct wake wakes[WAKES_KEPT];
	unsigned count = 0;

	for (uint64_t i = max_u64(task->probe.first_wake, beyond(end, WAKES_KEPT - 1)); i < end; i++) {
		wakes[count] = task->state->wakes[i % WAKES_KEPT];
		count += !count || wakes[count].time_ns >= wakes[count - 1].time_ns;
	}
	return period_find_ns(wakes, count);
}

/* Each of these returns the time to the next check. */
static uint64_t check_probing(struct task *task)
{
	struct probe *probe = &task->probe;
	uint64_t period_ns = find_period_ns(task), age_ns = now_ns() - probe->since_ns;
	bool evident = task->state->wake_count - probe->first_wake >= PROBE_WAKES_MIN || task->state->awake;

	if (period_ns) {
		log_debug("\"%s\" has a period of %.2f ms", task->name, period_ns / 1e6);
		enter_state(task, JOBS_FROM_WAKES, period_ns);
		probe->failures = 0;
		return max_u64(RECHECK_NS / 2, 4 * period_ns);
	}
	if (age_ns < (probe->failures ? PROBE_AGAIN_NS : PROBE_FIRST_NS) || !evident)
		return clamp_s64(age_ns / 8, PROBE_CHECK_NS, GRACE_PERIOD_MAX_NS);
	log_debug("\"%s\" has no period, and runs as best effort", task->name);
	enter_state(task, JOBS_NONE, PROBE_PERIOD_NS);
	return 2 * PROBE_AGAIN_NS << min_u64(probe->failures++, REST_DOUBLINGS_MAX);
}

static uint64_t check_reserved(struct task *task)
{
	uint64_t known_ns = task->levels->period_ns;
	uint64_t period_ns = task->state->wake_count == task->probe.checked_wakes ? 0 : find_period_ns(task);

	/* Too long a period costs deadlines, so a shorter one is believed at once. */
	if (period_ns && period_ns < known_ns * 0.85) {
		enter_state(task, JOBS_FROM_WAKES, period_ns);
	} else if (period_ns && period_ns < known_ns * 1.15) {
		/* The first estimate rests on a few wakes, start-up's among them, so the next ones replace
		 * it. */
		bool rough = task->probe.refinements < REFINEMENTS;

		task->probe.refinements += rough;
		task->probe.doubts = 0;
		if (rough || fabs((double)period_ns / known_ns - 1) > 0.02) {
			task->levels->period_ns = period_ns;
			adapt_soon(task->manager);
		}
	} else if (++task->probe.doubts == DOUBTS_MAX) {
		enter_state(task, JOBS_PROBING, PROBE_PERIOD_NS);
		return PROBE_CHECK_NS;
	}
	return max_u64(RECHECK_NS, 4 * known_ns);
}

static int on_check(sd_event_source *source UNUSED, uint64_t usec UNUSED, void *userdata)
{
	struct task *task = userdata;
	uint64_t next_ns = PROBE_CHECK_NS;

	if (!task->manager->scheduler.link)
		next_ns = RECHECK_NS;
	else if (task->plan->jobs_from == JOBS_PROBING)
		next_ns = check_probing(task);
	else if (task->plan->jobs_from == JOBS_FROM_WAKES)
		next_ns = check_reserved(task);
	else
		enter_state(task, JOBS_PROBING, PROBE_PERIOD_NS);
	task->probe.checked_wakes = task->state->wake_count;
	manager_after(task->manager, &task->probe.timer, next_ns, on_check, task);
	return 0;
}

static void enrol_thread(pid_t tid, void *userdata)
{
	struct task *task = userdata;
	struct scheduler *scheduler = &task->manager->scheduler;
	int fd = open_pidfd(tid, PIDFD_THREAD);
	struct process thread;

	if (fd < 0)
		return;
	if (!process_identify(&thread, fd) && thread.pid == task->owner.pid &&
	    scheduler_slot_of(scheduler, fd) < 0)
		scheduler_enrol(scheduler, fd, (int)task->slot);
	close(fd);
}

int adopt(struct manager *m, const struct rule *rule, struct process *process, struct task **ret,
	  struct problem *problem)
{
	struct level *level = malloc(sizeof(*level));
	struct task *task;
	int r;

	if (!level)
		return problem_set(problem, -ENOMEM, "graced is out of memory");
	*level = (struct level){ .name = "auto",
				 .period_ns = rule->period_ns ? rule->period_ns : PROBE_PERIOD_NS };
	r = task_new(m,
		     &(struct task_request){ rule->program, rule->target, level, 1,
					     rule->period_ns ? JOBS_FROM_WAKES : JOBS_PROBING, process },
		     &task, problem);
	if (r < 0)
		return r;

	/* Its provisional budget runs from its last wake, and one that is busy may have none to come. */
	task->state->woke_ns = now_ns();
	/* Threads and children that start from now on join by themselves. */
	process_list(path_of("%d/task", process->pid).text, enrol_thread, task);
	task->probe.since_ns = now_ns();
	if (!rule->period_ns)
		manager_after(m, &task->probe.timer, PROBE_CHECK_NS, on_check, task);
	*ret = task;
	return 0;
}

void adopt_by_rule(struct manager *m, pid_t pid)
{
	const struct rule *rule = m->config.rules, *end = rule + m->config.rule_count;
	int fd = open_pidfd(pid, 0);
	struct process process;
	struct problem problem;
	struct task *task;

	if (fd < 0)
		return;
	while (rule < end && !process_runs(pid, rule->program))
		rule++;
	if (rule < end && scheduler_slot_of(&m->scheduler, fd) < 0 && !process_identify(&process, fd) &&
	    !process.setuid && adopt(m, rule, &process, &task, &problem) < 0)
		log_info("\"%s\" (process %d) runs as best effort: %s", rule->program, pid, problem.text);
	close(fd);
}

static void adopt_if_named(pid_t pid, void *m)
{
	adopt_by_rule(m, pid);
}

void adopt_running_programs(struct manager *m)
{
	if (m->config.rule_count)
		process_list(".", adopt_if_named, m);
}
