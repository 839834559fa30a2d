/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What to write to a policy's floor and cap, which we share with the machine's owner. Our values carry a
 * mark in their last digits, so that they can be told from the owner's after a crash with no record of each.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "grace/freq_qos.h"

/* Stands for a request of ours whose value is not known. */
#define HOLD_ANY_MARKED "2147483013"

struct hold_bounds {
	uint32_t owner_khz[FREQ_LIMITS];   /* the owner's requests */
	uint32_t allowed_khz[FREQ_LIMITS]; /* the range that everyone but us leaves */
	bool rounds_up;                    /* the driver does, so the mark goes below a speed */
};

bool hold_is_marked(uint32_t khz);

/* The request that comes nearest to wanted_khz. That is the owner's own if it is as tight, or for 0. */
uint32_t hold_request_khz(const struct hold_bounds *bounds, enum freq_limit limit, uint32_t wanted_khz);
