/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Two things that only running on a CPU can tell: whether our requests move its speed, and how much work each
 * kind of core does in a cycle. Other work can hide either, so a probe that it spoils is repeated later.
 */
#pragma once

#include "steering.h"

struct probe {
	struct hardware *hardware;
	struct steering *steering;
	enum speed_backend judged; /* the back end that has been seen to work */
	uint64_t due_ns, delay_ns;
};

/* Forgets the verdict. */
void probe_reset(struct probe *p);

/* Blocks for some tens of milliseconds, and so waits until nothing is reserved. */
void probe_if_due(struct probe *p);
