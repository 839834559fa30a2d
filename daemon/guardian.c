// SPDX-License-Identifier: GPL-2.0-only
#include "guardian.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdint.h>
#include <sys/prctl.h>
#include <sys/timerfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "log.h"
#include "paths.h"
#include "platform/freq_qos.h"
#include "platform/governor.h"

static const struct timespec patience = { .tv_sec = 2, .tv_nsec = 500000000 };

static _Noreturn void guard(int pipe_fd, int timer_fd)
{
	int keep_fd = freq_qos_loaded_fd();
	struct pollfd fds[] = { { STDIN_FILENO, POLLIN }, { STDOUT_FILENO, POLLIN } };
	struct problem problem;
	uint64_t expiries;

	prctl(PR_SET_NAME, "grace-guardian");
	setsid();
	dup2(pipe_fd, fds[0].fd);
	dup2(timer_fd, fds[1].fd);
	if (keep_fd > 3)
		close_range(3, keep_fd - 1, 0);
	close_range(keep_fd < 3 ? 3 : keep_fd + 1, ~0U, 0);

	while (poll(fds, 2, -1) < 0 || !fds[0].revents)
		if (read(fds[1].fd, &expiries, sizeof(expiries)) > 0)
			governor_lift_limits(SYSFS, GOVERNOR_UNDO_LOG, &problem);
	if (governor_restore(SYSFS, GOVERNOR_UNDO_LOG, &problem) < 0)
		log_warning("%s", problem.text);
	_exit(0);
}

int guardian_start(struct guardian *guardian)
{
	int ends[2], timer_fd, r;
	pid_t pid;

	if (guardian->pid)
		return 0;
	if (pipe2(ends, O_CLOEXEC) < 0)
		return -errno;
	timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
	pid = timer_fd < 0 ? -1 : fork();
	if (!pid)
		guard(ends[0], timer_fd);
	r = pid < 0 ? -errno : 0;
	close(ends[0]);
	if (r < 0) {
		close(ends[1]);
		if (timer_fd >= 0)
			close(timer_fd);
		return r;
	}
	*guardian = (struct guardian){ pid, ends[1], timer_fd };
	return 0;
}

void guardian_stop(struct guardian *guardian)
{
	if (!guardian->pid)
		return;
	kill(guardian->pid, SIGKILL);
	waitpid(guardian->pid, NULL, 0);
	close(guardian->pipe_fd);
	close(guardian->timer_fd);
	*guardian = (struct guardian){ 0 };
}

/* It repeats, for a policy that is offline at the first try. */
void guardian_watch(struct guardian *guardian, bool watching)
{
	struct itimerspec times = { 0 };

	if (!guardian->pid)
		return;
	if (watching)
		times = (struct itimerspec){ patience, patience };
	timerfd_settime(guardian->timer_fd, 0, &times, NULL);
	guardian->watching = watching;
}
