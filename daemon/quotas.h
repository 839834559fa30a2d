/* SPDX-License-Identifier: GPL-2.0-only */
/* Follows the cgroup quotas over the reservations' owners, and keeps them in their claims. */
#pragma once

#include "adapt.h"
#include "platform/cgroups.h"

struct quotas {
	struct reservation_table *reservations;
	struct adaptation *adaptation;

	struct cgroups cgroups; /* the claims point into it */
	uint64_t rest_ns;       /* they are not checked again before this */
};

void quotas_init(struct quotas *q, struct reservation_table *reservations, struct adaptation *adaptation);
void quotas_done(struct quotas *q);

/* For a reservation that is not in the table yet. It must enter or be freed before the next of these calls.
 */
void quotas_read_newcomer(struct quotas *q, struct reservation *newcomer);

/* Reads them all anew, unless that was done lately, and adapts if one has changed. */
void quotas_check(struct quotas *q);
