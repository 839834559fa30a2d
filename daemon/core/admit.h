/* SPDX-License-Identifier: GPL-2.0-only */
/* Admission (§4.3): whether a newcomer's lowest level fits beside what the others hold. */
#pragma once

#include "core/claim.h"

struct refusal {
	enum {
		REFUSED_NO_CPU,
		REFUSED_CPU_FULL,
		REFUSED_USER_SHARE,
		REFUSED_QUOTA
	} why;
	double need_khz, free_khz;
	unsigned cpu_count;        /* that free_khz is on */
	const struct quota *quota; /* that is short */
};

/* The newcomer is the last claim. If it fits, it now has servers, and holds its lowest level on them. */
bool admit(struct claim *claims, unsigned count, const struct capacity *capacity, struct refusal *ret);
