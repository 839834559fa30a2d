// SPDX-License-Identifier: GPL-2.0-only
/* Taking the CPUs and cpufreq's governor, giving them back, and coming back after the kernel ejects us. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "manager.h"
#include "platform/governor.h"
#include "platform/kernel.h"

#define SCX_EXIT_SYSRQ 67
#define EJECTIONS_MAX 5
#define FORGIVEN_NS (600 * NS_PER_S)
#define DUMP_LINES_MAX 200

static void restore_governor(void)
{
	struct problem problem;

	if (governor_restore(SYSFS, GOVERNOR_UNDO_LOG, &problem) < 0)
		log_warning("%s", problem.text);
}

/* A child that outlives a SIGKILL of ours, to put cpufreq back. systemd kills it too, but runs --restore. */
static void start_guardian(struct manager *m)
{
	int ends[2];
	pid_t pid;
	char byte;

	if (m->guardian_pid > 0 || getenv("INVOCATION_ID") || pipe2(ends, O_CLOEXEC))
		return;
	pid = fork();
	if (!pid) {
		prctl(PR_SET_NAME, "grace-guardian");
		setsid();
		dup2(ends[0], STDIN_FILENO);
		close_range(3, ~0U, 0);
		while (read(STDIN_FILENO, &byte, 1) < 0 && errno == EINTR)
			;
		restore_governor();
		_exit(0);
	}
	close(ends[0]);
	if (pid < 0)
		close(ends[1]);
	m->guardian_fd = ends[1];
	m->guardian_pid = pid;
}

static void stop_guardian(struct manager *m)
{
	if (m->guardian_pid <= 0)
		return;
	kill(m->guardian_pid, SIGKILL);
	waitpid(m->guardian_pid, NULL, 0);
	close(m->guardian_fd);
	m->guardian_pid = 0;
}

void attach_take_governor(struct manager *m)
{
	struct problem problem;
	int changed = governor_take(SYSFS, m->config.governor, GOVERNOR_UNDO_LOG, &problem);

	if (changed < 0)
		log_warning("%s", problem.text);
	if (changed > 0) {
		log_info("changed %d cpufreq setting(s) to use schedutil, until we detach", changed);
		start_guardian(m);
	}
}

void attach_release_governor(struct manager *m)
{
	restore_governor();
	stop_guardian(m);
}

static void tell_clients(struct manager *m)
{
	for_each_task(task, m)
		if (task->page)
			WRITE_ONCE(task->page->attached, m->scheduler.link != NULL);
}

int attach(struct manager *m, struct problem *problem)
{
	int r;

	if (m->scheduler.link)
		return 0;
	r = kernel_check_vacant(SYSFS, problem);
	if (r < 0 || (r = hardware_read(m, problem)) < 0)
		return r;
	/* The governor and the driver's mode change what there is to read. */
	attach_take_governor(m);
	r = hardware_read(m, problem);
	if (r >= 0)
		r = scheduler_attach(&m->scheduler, problem);
	if (r < 0) {
		attach_release_governor(m);
		return r;
	}
	sd_event_source_set_enabled(m->attach_timer, SD_EVENT_OFF);
	m->attached_ns = now_ns();
	tell_clients(m);
	m->told_uncontrolled = hardware_speed_problem(m);
	hardware_check(m);
	if (hardware_speed_problem(m))
		log_warning("attached without speed control: %s", hardware_speed_problem(m));
	else
		log_info("attached");
	sd_notify(0, "STATUS=Attached");
	return 0;
}

void detach(struct manager *m, const char *reason)
{
	sd_event_source_set_enabled(m->attach_timer, SD_EVENT_OFF);
	problem_set(&m->detached, 0, "%s", reason);
	sd_notifyf(0, "STATUS=Detached: %s", m->detached.text);
	if (!m->scheduler.link)
		return;

	/* Clients stop yielding first: under another scheduler that would cost them their turn. */
	for_each_task(task, m)
		if (task->page)
			WRITE_ONCE(task->page->attached, false);
	scheduler_detach(&m->scheduler);
	attach_release_governor(m);

	/* Nothing counts the rest of a job that was under way. */
	for_each_task(task, m)
		task->state->job.begun = task->state->awake = false;
}

static void try_again_later(struct manager *m, const char *cause);

static int on_attach_timer(sd_event_source *source UNUSED, uint64_t usec UNUSED, void *m)
{
	struct problem problem;

	if (attach(m, &problem) < 0)
		try_again_later(m, problem.text);
	return 0;
}

static void try_again_later(struct manager *m, const char *cause)
{
	unsigned delay_s = 1U << m->ejections++;
	struct problem why;

	if (m->ejections > EJECTIONS_MAX)
		problem_set(&why, 0,
			    "%s; given up after %d tries: mend the cause, then run `gracectl attach`", cause,
			    EJECTIONS_MAX);
	else
		problem_set(&why, 0, "%s; trying again in %u s", cause, delay_s);
	log_error("%s", why.text);
	detach(m, why.text);
	if (m->ejections <= EJECTIONS_MAX)
		manager_after(m, &m->attach_timer, delay_s * NS_PER_S, on_attach_timer, m);
}

void attach_after_ejection(struct manager *m)
{
	struct farewell *farewell = m->scheduler.farewell;
	char *dump = farewell->dump, *line;
	struct problem cause;

	/* Our own detaching says farewell too. */
	if (!m->scheduler.link || !farewell->kind)
		return;
	if (farewell->kind == SCX_EXIT_SYSRQ) {
		log_warning("detached by SysRq-S");
		detach(m, "SysRq-S asked for the kernel's scheduler: run `gracectl attach` to come back");
		return;
	}
	for (unsigned n = 0; n < DUMP_LINES_MAX && (line = strsep(&dump, "\n")); n++)
		if (*line)
			log_info("dump: %s", line);
	if (now_ns() - m->attached_ns > FORGIVEN_NS)
		m->ejections = 0;
	problem_set(&cause, 0, "the kernel ejected the scheduler: %s (%s)", farewell->reason,
		    farewell->message);
	try_again_later(m, cause.text);
}
