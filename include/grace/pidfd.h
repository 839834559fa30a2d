/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Threads are named by pidfd, which no PID namespace or reused id can confuse. */
#pragma once

#include <errno.h>
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifndef PIDFD_THREAD
#define PIDFD_THREAD O_EXCL
#endif

/* With flags 0, the descriptor stands for the main thread but signals the exit of the whole process. */
static inline int open_pidfd(pid_t tid, unsigned flags)
{
	int fd = (int)syscall(SYS_pidfd_open, tid, flags);

	return fd < 0 ? -errno : fd;
}
