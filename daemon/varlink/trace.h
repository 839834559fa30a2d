/* SPDX-License-Identifier: GPL-2.0-only */
/* Streams jobs and speed changes to those who ask. The BPF program records them only while someone does. */
#pragma once

#include "reservation.h"
#include "timer.h"
#include "varlink/connection.h"
#include "varlink/context.h"

#define TRACERS_MAX 8

struct trace {
	struct scheduler *scheduler;
	const struct reservation_table *reservations;

	struct tracer *tracers[TRACERS_MAX];
	unsigned count;
	uint64_t lost; /* scheduler_events_lost() at the last batch */
	struct timer timer;
};

void trace_init(struct trace *trace, sd_event *event, struct scheduler *scheduler,
		const struct reservation_table *reservations);
void trace_done(struct trace *trace);

int method_trace(const struct method_context *context, struct connection *c, sd_json_variant *parameters);

/* Takes a SCHEDULER_JOB or SCHEDULER_SPEED event. */
void trace_add(struct trace *trace, const struct scheduler_event *event);

/* Does nothing if the connection is not tracing. */
void trace_stop(struct trace *trace, const struct connection *c);
