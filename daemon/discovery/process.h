/* SPDX-License-Identifier: GPL-2.0-only */
/* Who a pidfd is. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

struct process {
	int pidfd; /* borrowed */
	pid_t tid, pid;
	uid_t uid;
	bool setuid;
	unsigned threads;
};

/* -EBADF if it is no pidfd, and -ESRCH if the thread has gone or cannot be seen from here. */
int process_identify(struct process *ret, int pidfd);

bool process_is_alive(int pidfd);

/* Calls back with each process that this thread has started. */
void process_list_children(pid_t pid, pid_t tid, void (*found)(pid_t child, void *userdata), void *userdata);

/* Calls back with each numeric entry of a folder under /proc. */
void process_list(const char *folder, void (*found)(pid_t id, void *userdata), void *userdata);
