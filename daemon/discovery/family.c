// SPDX-License-Identifier: GPL-2.0-only
#include "discovery/family.h"

#include <signal.h>

#include "grace/pidfd.h"
#include "platform/sysfs.h"

#define PASSES_MAX 4        /* a thread that we have yet to reach may start another meanwhile */
#define DESCENDANTS_MAX 256 /* that are taken in at once */

struct intake {
	struct reservation *reservation;
	pid_t pid;
	unsigned added;
	unsigned *descendants_left;
};

static void add_process(struct intake intake, pid_t pid);

static void add_child(pid_t pid, void *userdata)
{
	const struct intake *intake = userdata;
	int fd = *intake->descendants_left ? open_pidfd(pid, 0) : -1;
	struct process child;

	if (fd < 0)
		return;
	if (process_identify(&child, fd) >= 0 && child.uid == intake->reservation->owner.uid &&
	    !child.setuid && !reservation_of_thread(intake->reservation->table, fd)) {
		--*intake->descendants_left;
		add_process(*intake, pid);
	}
	close(fd);
}

static void add_children(pid_t tid, void *userdata)
{
	const struct intake *intake = userdata;

	process_list_children(intake->pid, tid, add_child, userdata);
}

static void add_thread(pid_t tid, void *userdata)
{
	struct intake *intake = userdata;
	const struct reservation_table *table = intake->reservation->table;
	const struct reservation *holder;
	int fd = open_pidfd(tid, PIDFD_THREAD);

	if (fd < 0)
		return;
	holder = reservation_of_thread(table, fd);
	/* The number may have been reused since it was listed. A signal of 0 only looks the thread up. */
	if (holder != intake->reservation && (!holder || reservation_is_adopted(holder)) &&
	    (!tgkill(intake->pid, tid, 0) || errno == EPERM))
		intake->added += scheduler_add_thread(table->scheduler, intake->reservation->id, fd) >= 0;
	close(fd);
}

static void add_process(struct intake intake, pid_t pid)
{
	intake.pid = pid;
	for (int pass = 0; pass < PASSES_MAX; pass++) {
		intake.added = 0;
		process_list(path_of("%d/task", pid).text, add_thread, &intake);
		if (!intake.added)
			break;
	}
	if (*intake.descendants_left)
		process_list(path_of("%d/task", pid).text, add_children, &intake);
}

void family_add(struct reservation *reservation, const struct process *process, bool with_descendants)
{
	unsigned left = with_descendants ? DESCENDANTS_MAX : 0;

	add_process((struct intake){ reservation, .descendants_left = &left }, process->pid);
	reservation->had_descendants |= with_descendants && left < DESCENDANTS_MAX;
}

struct search {
	const struct reservation *reservation;
	void (*found)(const struct process *process, void *userdata);
	void *userdata;
};

static void try_process(pid_t pid, void *userdata)
{
	const struct search *search = userdata;
	struct process process;
	int fd = open_pidfd(pid, 0);

	if (fd < 0)
		return;
	if (reservation_of_thread(search->reservation->table, fd) == search->reservation &&
	    process_identify(&process, fd) >= 0)
		search->found(&process, search->userdata);
	close(fd);
}

void family_list(const struct reservation *reservation,
		 void (*found)(const struct process *process, void *userdata), void *userdata)
{
	process_list(".", try_process, &(struct search){ reservation, found, userdata });
}

static void offer_ownership(const struct process *process, void *userdata)
{
	struct reservation *reservation = userdata;

	if (process->uid == reservation->owner.uid && !process->setuid &&
	    !process_is_alive(reservation->owner.pidfd))
		reservation_set_owner(reservation, process);
}

/* A launcher's heir may be another launcher, which has started the program and gone by the time we look. */
bool family_find_heir(struct reservation *reservation)
{
	if (!reservation->had_descendants && !reservation_stats(reservation).has_forked)
		return false;
	for (int pass = 0; pass < 2 && !process_is_alive(reservation->owner.pidfd); pass++)
		family_list(reservation, offer_ownership, reservation);
	return process_is_alive(reservation->owner.pidfd);
}
