/* SPDX-License-Identifier: GPL-2.0-only */
/* The modules that the Varlink methods act on. */
#pragma once

struct method_context {
	const struct config *config;
	struct scheduler *scheduler;
	struct hardware *hardware;
	struct attachment *attachment;
	struct reservation_table *reservations;
	const struct adaptation *adaptation;
	struct admission *admission;
	struct adopter *adopter;
	const struct history *history;
	struct lifetime_policy *lifetime_policy;
	struct trace *trace; /* the service's own, which it fills in */
};
