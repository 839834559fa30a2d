// SPDX-License-Identifier: GPL-2.0-only
#include "admission.h"

#include <assert.h>
#include <errno.h>
#include <string.h>

#include "learn.h"
#include "log.h"
#include "pauses.h"
#include "storage/profiles.h"

/* The user who holds over half of a full table, or 0 for none. This is Boyer and Moore's majority vote. */
static uid_t majority_user(const struct reservation_table *table)
{
	unsigned lead = 0, count = 0;
	uid_t uid = 0;

	for_each_reservation(reservation, table) {
		if (!lead)
			uid = reservation->owner.uid;
		lead += reservation->owner.uid == uid ? 1 : -1;
	}
	for_each_reservation(reservation, table)
		count += reservation->owner.uid == uid;
	return count > GRACE_TASKS_MAX / 2 ? uid : 0;
}

/* One user may fill the table, but not keep others out of it: with over half of it, their newest gives way.
 * Root's never do. */
static int make_room(struct admission *a, uid_t uid, struct problem *problem)
{
	const struct reservation_table *table = a->reservations;
	unsigned newest = GRACE_TASKS_MAX - 1;
	uid_t majority;

	if (table->count < GRACE_TASKS_MAX)
		return 0;
	majority = majority_user(table);
	if (!majority || majority == uid)
		return problem_set(problem, -EUSERS, "graced serves at most %d tasks: end one of them",
				   GRACE_TASKS_MAX);
	while (table->all[newest]->owner.uid != majority)
		newest--;
	admission_end(a, table->all[newest]);
	return 0;
}

/* Only adoption gives up a thread of a live reservation. */
static int check_vacant(struct admission *a, const struct process *thread, bool adopting,
			struct problem *problem)
{
	struct reservation *holder = reservation_of_thread(a->reservations, thread->pidfd);
	bool adopted;

	if (!holder)
		return 0;
	adopted = reservation_is_adopted(holder);

	/* A program that speaks for itself overrides its adoption, and anyone who asks overrides discovery.
	 */
	if (a->is_abandoned(holder, a->userdata) ||
	    (adopted && holder->owner.tid == thread->tid && !(adopting && holder->origin == ORIGIN_CLIENT)) ||
	    (holder->origin == ORIGIN_DISCOVERY && holder->owner.pid == thread->pid)) {
		admission_end(a, holder);
		return 0;
	}
	/* Its other threads and its children may leave, but one process is not adopted twice. */
	if (adopted && !(adopting && holder->owner.pid == thread->pid))
		return 0;
	return problem_set(problem, -EEXIST,
			   "thread %d already belongs to the reservation \"%s\": end that one first",
			   thread->tid, holder->name);
}

static bool load_profile(const struct config *config, struct reservation *reservation)
{
	if (!config->stored_profiles || !config->learning || reservation_is_adopted(reservation))
		return false;
	return profile_load(profile_directory(), reservation->owner.uid, reservation->name,
			    reservation->levels, reservation->level_count) > 0;
}

/* Returns 1 if it was admitted on its stored profile, and 0 if on what it declared. */
static int find_capacity(struct admission *a, struct reservation *reservation, struct problem *problem)
{
	if (pauses_check_all(a->reservations))
		adapt_now(a->adaptation);
	reservation_read_affinity(reservation);
	quotas_read_newcomer(a->quotas, reservation);
	levels_declare(reservation->levels, reservation->level_count);
	if (load_profile(a->config, reservation)) {
		if (adapt_admit(a->adaptation, reservation, problem) >= 0)
			return 1;
		/* What it played last time may have been heavier than what it plays now. */
		levels_declare(reservation->levels, reservation->level_count);
	}
	return adapt_admit(a->adaptation, reservation, problem);
}

static int enter_table(struct admission *a, struct reservation *reservation, struct problem *problem)
{
	bool warm;
	int r;

	r = check_vacant(a, &reservation->owner, reservation_is_adopted(reservation), problem);
	if (r < 0)
		return r;
	r = make_room(a, reservation->owner.uid, problem);
	if (r < 0)
		return r;
	r = find_capacity(a, reservation, problem);
	if (r < 0)
		return r;
	warm = r > 0;
	r = reservation_table_add(a->reservations, reservation);
	if (r < 0)
		return problem_set(problem, r, "graced could not set up the reservation: %s", strerror(-r));
	scheduler_restart_jobs(a->reservations->scheduler, reservation->id, reservation->job_source, warm);
	return 0;
}

static void tell_hardware(struct admission *a)
{
	bool any = false;

	for_each_reservation(reservation, a->reservations)
		any |= !reservation_is_dormant(reservation);
	hardware_set_has_reservations(a->hardware, any);
}

int admission_admit(struct admission *a, const struct reservation_request *request, struct reservation **ret,
		    struct problem *problem)
{
	struct reservation *reservation;
	int r;

	assert(ret);

	reservation = reservation_new(request);
	if (!reservation)
		return problem_set(problem, -ENOMEM, "graced is out of memory");
	r = enter_table(a, reservation, problem);
	if (r < 0) {
		reservation_free(reservation);
		return r;
	}
	adapt_now(a->adaptation);
	tell_hardware(a);
	log_info("\"%s\" (thread %d, user %u) is reserved, because %s", reservation->name,
		 reservation->owner.tid, reservation->owner.uid, request->reason);
	*ret = reservation;
	return 0;
}

int admission_add_thread(struct admission *a, struct reservation *reservation, const struct process *thread,
			 struct problem *problem)
{
	int r;

	if (reservation_of_thread(a->reservations, thread->pidfd) == reservation)
		return 0;
	r = check_vacant(a, thread, false, problem);
	if (r < 0)
		return r;
	r = reservation_add_thread(reservation, thread, problem);
	if (r < 0)
		return r;
	/* Until its jobs show how parallel they are, it has a server for each thread. */
	adapt_soon(a->adaptation);
	return 0;
}

void admission_set_paused(struct admission *a, struct reservation *reservation, bool paused)
{
	reservation_set_paused(reservation, paused);
	adapt_now(a->adaptation);
	tell_hardware(a);
}

int admission_revise(struct admission *a, struct reservation *reservation, const struct revision *revision,
		     struct problem *problem)
{
	unsigned changes = reservation->level_changes, index = reservation->level;
	const struct level running = reservation->levels[index];

	learn_from_jobs(reservation, a->config, a->hardware);
	if (revision->levels &&
	    reservation_set_levels(reservation, revision->levels, revision->level_count) < 0)
		return problem_set(problem, -ENOMEM, "graced is out of memory");
	if (revision->queue) {
		reservation->queue_given = true;
		reservation->time_s = 0;
		reservation_set_queue(reservation, revision->queue);
		reservation_repace(reservation);
	}
	if (revision->forgets)
		reservation_forget(reservation);
	reservation_set_seeking(reservation, revision->seeking);
	if (revision->paused != reservation->pause_given) {
		reservation->pause_given = revision->paused;
		reservation_set_paused(reservation, revision->paused);
	}
	adapt_now(a->adaptation);
	/* The revision itself may have given its level a new index or a new name. */
	if (reservation->level_changes == changes &&
	    (reservation->level != index || strcmp(reservation->levels[index].name, running.name) != 0))
		a->reservations->level_set(reservation, a->reservations->userdata);
	return 0;
}

void admission_end(struct admission *a, struct reservation *reservation)
{
	learn_from_jobs(reservation, a->config, a->hardware);
	if (a->config->stored_profiles && reservation->unsaved_jobs >= SETTLED_JOBS)
		profile_save(profile_directory(), reservation->owner.uid, reservation->name,
			     reservation->levels, reservation->level_count);
	a->ending(reservation, a->userdata);
	reservation_table_remove(a->reservations, reservation);
	reservation_free(reservation);
	tell_hardware(a);
	adapt_soon(a->adaptation);
}
