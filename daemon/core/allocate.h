/* SPDX-License-Identifier: GPL-2.0-only */
/* Global adaptation (§4.1-4.3): a level for every claim, and a budget for each of its servers. */
#pragma once

#include "core/claim.h"

/* The claims are placed, and oldest first. Returns 0 or -ENOMEM. */
int allocate(struct claim *claims, unsigned count, const struct capacity *capacity);
