/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The connection to graced. task.c and job.c call it, and it calls neither. */
#pragma once

#include "handle.h"

void link_init(struct grace_task *task);
void link_done(struct grace_task *task);

/* Registers and waits for the answer. */
int link_register(struct grace_task *task);

/* Sends a new offer and waits for the answer. If that fails it hangs up, so that the task registers anew. */
void link_update(struct grace_task *task, bool with_levels);

/*
 * Notices a daemon that has gone, and registers with one that has come. It never waits, but it may connect
 * and allocate: at most every 250 ms, and on each call while an answer is due.
 */
void link_tend(struct grace_task *task, uint64_t now);

/* Calls AddThread or RemoveThread and waits for the answer. */
int link_call_for_thread(struct grace_task *task, const char *method, pid_t tid);
