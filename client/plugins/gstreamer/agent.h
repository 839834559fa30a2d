/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * Speaks to graced for all of the process's videos, on a thread that lives while there is one.
 * That thread touches no object of GStreamer's, so an application may tear them down at any time.
 */
#pragma once

#include "offer.h"

enum {
	HALF_RATE = 1 << 0,
	SKIP_FRAMES = 1 << 1,
};

/* `video` is any address that stands for it. An offer with no period takes it back. */
void agent_offer(const void *video, const struct offer *offer);
unsigned agent_shortcuts(void);
bool agent_is_connected(void);
