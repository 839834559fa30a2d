/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A reservation that has stopped doing jobs gives its budgets back. It keeps its part of the spare, on which
 * its next job starts at once. discovery/follow.c decides for those that were discovered.
 */
#pragma once

#include "reservation.h"

/* Both return whether any has paused or resumed, which calls for an adaptation. */
bool pauses_check(struct reservation *reservation);
bool pauses_check_all(const struct reservation_table *table);
