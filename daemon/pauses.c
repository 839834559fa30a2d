// SPDX-License-Identifier: GPL-2.0-only
#include "pauses.h"

#include "grace/clock.h"

bool pauses_check(struct reservation *reservation)
{
	uint64_t period_ns = reservation->levels[reservation->level].period_ns;
	uint64_t active_ns = max_u64(reservation_stats(reservation).active_ns, reservation->since_ns);
	bool paused =
		now_ns() > active_ns + max_u64(SILENCE_NS, paused_periods(reservation->queue) * period_ns);

	if (paused == reservation->paused || reservation->origin == ORIGIN_DISCOVERY ||
	    reservation->pause_given || !scheduler_is_attached(reservation->table->scheduler))
		return false;
	reservation_set_paused(reservation, paused);
	return true;
}

bool pauses_check_all(const struct reservation_table *table)
{
	bool changed = false;

	for_each_reservation(reservation, table)
		changed |= pauses_check(reservation);
	return changed;
}
