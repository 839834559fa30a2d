/* SPDX-License-Identifier: GPL-2.0-only */
/* Placement: the CPUs that each reservation has a server on, and each one's part of its demand. */
#pragma once

#include "core/claim.h"

/* Moves each claim to the CPUs where it fits and costs the least energy. The claims are oldest first. */
void place(struct claim *claims, unsigned count, const struct capacity *capacity);
