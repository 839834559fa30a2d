/* SPDX-License-Identifier: GPL-2.0-only */
/* The processes of an adopted program. Those that start later join by themselves, in the scheduler. */
#pragma once

#include "reservation.h"

/* Adds a process's threads and, if asked, its user's descendants. Other reservations keep theirs. */
void family_add(struct reservation *reservation, const struct process *process, bool with_descendants);

/* Calls back with each of its processes that is alive. This reads all of /proc. */
void family_list(const struct reservation *reservation,
		 void (*found)(const struct process *process, void *userdata), void *userdata);

/* For when its owner has exited: passes it on to another of its processes. False if none is left. */
bool family_find_heir(struct reservation *reservation);
