// SPDX-License-Identifier: GPL-2.0-only
#include "governor_lease.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "log.h"
#include "paths.h"
#include "platform/governor.h"

static void restore_governor(void)
{
	struct problem problem;

	if (governor_restore(SYSFS, GOVERNOR_UNDO_LOG, &problem) < 0)
		log_warning("%s", problem.text);
}

/* A child that outlives a SIGKILL of ours, to put cpufreq back. systemd kills it too, but runs --restore. */
static void start_guardian(struct governor_lease *lease)
{
	int ends[2];
	pid_t pid;
	char byte;

	if (lease->guardian_pid > 0 || getenv("INVOCATION_ID"))
		return;
	if (pipe2(ends, O_CLOEXEC) < 0)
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
	lease->guardian_fd = ends[1];
	lease->guardian_pid = pid;
}

static void stop_guardian(struct governor_lease *lease)
{
	if (lease->guardian_pid <= 0)
		return;
	kill(lease->guardian_pid, SIGKILL);
	waitpid(lease->guardian_pid, NULL, 0);
	close(lease->guardian_fd);
	lease->guardian_pid = 0;
}

void governor_lease_take(struct governor_lease *lease, enum governor_mode mode)
{
	struct problem problem;
	int changed = governor_take(SYSFS, mode, GOVERNOR_UNDO_LOG, &problem);

	if (changed < 0)
		log_warning("%s", problem.text);
	if (changed > 0) {
		log_info("changed %d cpufreq setting(s) to use schedutil, until we detach", changed);
		start_guardian(lease);
	}
}

void governor_lease_release(struct governor_lease *lease)
{
	restore_governor();
	stop_guardian(lease);
}
