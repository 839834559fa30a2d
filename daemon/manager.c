// SPDX-License-Identifier: GPL-2.0-only
/* Starting, stopping and reloading, and the BPF program's events. */
#include "manager.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>

#include "platform/kernel.h"
#include "varlink/service.h"

#define EVENTS_A_TURN 8192

/* Even with everything reserved, the watchdog needs best effort to move. */
#define FAIR_SHARE_MIN 0.02

void manager_after(struct manager *m, sd_event_source **timer, uint64_t delay_ns,
		   sd_event_time_handler_t handler, void *userdata)
{
	uint64_t at_us = (now_ns() + delay_ns) / NS_PER_US, slack_us = delay_ns / NS_PER_US / 16 + 1;
	int r = *timer ? sd_event_source_set_time(*timer, at_us)
		       : sd_event_add_time(m->event, timer, CLOCK_MONOTONIC, at_us, slack_us, handler,
					   userdata);

	if (r >= 0 && (r = sd_event_source_set_time_accuracy(*timer, slack_us)) >= 0)
		r = sd_event_source_set_enabled(*timer, SD_EVENT_ONESHOT);
	if (r < 0 && r != -ESTALE) /* the loop has ended, and tasks are being freed */
		log_error("cannot set a timer: %s", strerror(-r));
}

static int on_event(void *userdata, void *data, size_t size UNUSED)
{
	struct manager *m = userdata;
	const struct event *event = data;
	struct task *task = m->by_slot[event->slot % GRACE_TASKS_MAX];

	if (task && task->plan->generation != event->generation)
		task = NULL;
	if (event->kind == EVENT_REPORT && task) {
		learn(m, task);
	} else if (event->kind == EVENT_AFFINITY && task) {
		task->state->moved = false;
		task_read_affinity(task);
		adapt_soon(m);
	} else if (event->kind == EVENT_HOTPLUG) {
		hardware_check_after_hotplug(m);
	} else if (event->kind == EVENT_EXEC) {
		adopt_by_rule(m, (pid_t)event->value);
	} else if (event->kind == EVENT_EXIT) {
		attach_after_ejection(m);
	} else if (event->kind == EVENT_SPEED || (event->kind == EVENT_JOB && task)) {
		trace_add(m, event, event->kind == EVENT_JOB ? task : NULL);
	}
	return ++m->events_read < EVENTS_A_TURN ? 0 : -EAGAIN;
}

void manager_read_events(struct manager *m)
{
	m->events_read = 0;
	scheduler_read_events(&m->scheduler);
}

static int on_events(sd_event_source *source UNUSED, int fd UNUSED, uint32_t events UNUSED, void *m)
{
	manager_read_events(m);
	return 0;
}

static void publish_config(struct manager *m)
{
	static const enum pacing pacings[] = {
		[SPEED_NONE] = PACE_TOP,          [SPEED_UNIFORM] = PACE_UNIFORM,
		[SPEED_REACTIVE] = PACE_REACTIVE, [SPEED_PROACTIVE_IDEAL] = PACE_FIXED,
		[SPEED_PROACTIVE] = PACE_FOLLOW,
	};
	struct settings *settings = m->scheduler.settings;
	struct timespec tick;
	int r = scheduler_watch_programs(&m->scheduler, m->config.rules, m->config.rule_count);

	if (r < 0)
		log_warning("[program] rules will not apply: this kernel cannot report new programs (%s)",
			    strerror(-r));
	settings->pacing = pacings[m->config.speed_policy];
	settings->fair_share_q10 = fmax(1 - m->config.max_utilization, FAIR_SHARE_MIN) * Q10;
	settings->inheritance = m->config.inheritance;
	clock_getres(CLOCK_MONOTONIC_COARSE, &tick);
	settings->tick_ns = tick.tv_nsec;
}

static int reload(struct manager *m, struct problem *problem)
{
	static struct config fresh;
	struct machine machine;
	bool new_governor;
	int r = config_load(&fresh, m->config_path, problem);

	if (r < 0 || (r = machine_read(&machine, SYSFS, fresh.power_table, problem)) < 0)
		return r;
	machine_free(&machine);
	new_governor = fresh.governor != m->config.governor;
	m->config = fresh;
	publish_config(m);
	if (new_governor && m->scheduler.link) {
		attach_release_governor(m);
		attach_take_governor(m);
	}
	hardware_check(m);
	for_each_task(task, m)
		task->time_s = 0;
	adapt(m);
	adopt_running_programs(m);
	return 0;
}

static int on_reload(sd_event_source *source UNUSED, const struct signalfd_siginfo *info UNUSED, void *m)
{
	struct problem problem;

	sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%llu", now_ns() / NS_PER_US);
	if (reload(m, &problem) < 0)
		log_error("%s; the old configuration stays", problem.text);
	else
		log_info("reloaded");
	sd_notify(0, "READY=1");
	return 0;
}

static int start_loop(struct manager *m)
{
	int r = sd_event_default(&m->event);

	/* With no handler, a signal ends the loop with status 0. */
	if (r < 0 ||
	    (r = sd_event_add_signal(m->event, NULL, SIGINT | SD_EVENT_SIGNAL_PROCMASK, NULL, NULL)) < 0 ||
	    (r = sd_event_add_signal(m->event, NULL, SIGTERM | SD_EVENT_SIGNAL_PROCMASK, NULL, NULL)) < 0 ||
	    (r = sd_event_add_signal(m->event, NULL, SIGHUP | SD_EVENT_SIGNAL_PROCMASK, on_reload, m)) < 0)
		return r;
	return sd_event_set_watchdog(m->event, true);
}

bool manager_lock(int operation)
{
	int fd = open(RUN_DIRECTORY "/lock", O_RDWR | O_CREAT | O_CLOEXEC, 0600);

	return fd < 0 || flock(fd, operation) == 0;
}

int manager_start(struct manager *m, struct problem *problem)
{
	int r = start_loop(m);

	if (r < 0)
		return problem_set(problem, r, "cannot start the event loop: %s", strerror(-r));
	m->endurance = (struct endurance){ .upgrade_share = 1, .fair_mw = INFINITY };
	if ((r = config_load(&m->config, m->config_path, problem)) < 0 ||
	    (r = kernel_check_support(SYSFS, "/proc", problem)) < 0 ||
	    (r = kernel_check_privilege("/proc", problem)) < 0 ||
	    (r = kernel_check_vacant(SYSFS, problem)) < 0 ||
	    (r = scheduler_load(&m->scheduler, on_event, m, problem)) < 0)
		return r;
	r = sd_event_add_io(m->event, NULL, scheduler_events_fd(&m->scheduler), EPOLLIN, on_events, m);
	if (r < 0)
		return problem_set(problem, r, "cannot watch the BPF program's events: %s", strerror(-r));
	mkdir(RUN_DIRECTORY, 0755);
	manager_lock(LOCK_SH);
	publish_config(m);
	if ((r = service_start(m, problem)) < 0)
		return r;
	attach_release_governor(m); /* after a crash that nothing cleaned up */
	if ((r = attach(m, problem)) < 0)
		return r;
	endurance_resume(m);
	adopt_running_programs(m);
	return 0;
}

void manager_stop(struct manager *m)
{
	if (m->scheduler.link)
		detach(m, "graced is stopping");
	while (m->task_count)
		task_free(m->tasks[m->task_count - 1]);
	service_stop(m);
	sd_event_source_disable_unref(m->machine_timer);
	sd_event_source_disable_unref(m->adapt_timer);
	sd_event_source_disable_unref(m->welcome_timer);
	sd_event_source_disable_unref(m->attach_timer);
	sd_event_source_disable_unref(m->endurance.timer);
	sd_event_unref(m->event);
	scheduler_unload(&m->scheduler);
	machine_free(&m->machine);
	free(m->efficient);
}
