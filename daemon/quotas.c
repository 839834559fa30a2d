// SPDX-License-Identifier: GPL-2.0-only
#include "quotas.h"

#include "grace/clock.h"
#include "paths.h"

/* Reading costs time for each reservation and each group, and a user can make groups at will. */
#define REST_FACTOR 50
#define REST_MIN_NS NS_PER_S

static void read_all(struct quotas *q)
{
	struct cgroups fresh = { SYSFS, PROCFS };
	uint64_t start_ns = now_ns();
	bool changed = false;

	for_each_reservation(reservation, q->reservations) {
		struct quota *quota = cgroups_quota_of(&fresh, reservation->owner.tid);

		changed |= !cgroups_same_quotas(quota, reservation->claim.quota);
		reservation->claim.quota = quota;
	}
	cgroups_forget(&q->cgroups);
	q->cgroups = fresh;
	q->rest_ns = now_ns() + max_u64(REST_FACTOR * (now_ns() - start_ns), REST_MIN_NS);
	if (changed)
		adapt_soon(q->adaptation);
}

/* It shares the others' reading, unless that is out of date for its own groups. */
void quotas_read_newcomer(struct quotas *q, struct reservation *newcomer)
{
	struct cgroups fresh = { SYSFS, PROCFS };
	pid_t tid = newcomer->owner.tid;
	const struct quota *quota = cgroups_quota_of(&fresh, tid);

	if (quota &&
	    (!q->reservations->count || !cgroups_same_quotas(quota, cgroups_quota_of(&q->cgroups, tid))))
		read_all(q);
	newcomer->claim.quota = quota ? cgroups_quota_of(&q->cgroups, tid) : NULL;
	cgroups_forget(&fresh);
}

void quotas_check(struct quotas *q)
{
	if (now_ns() >= q->rest_ns)
		read_all(q);
}

void quotas_init(struct quotas *q, struct reservation_table *reservations, struct adaptation *adaptation)
{
	*q = (struct quotas){ reservations, adaptation, .cgroups = { SYSFS, PROCFS } };
}

void quotas_done(struct quotas *q)
{
	cgroups_forget(&q->cgroups);
}
