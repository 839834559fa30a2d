// SPDX-License-Identifier: GPL-2.0-only
#include "varlink/trace.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>

#include "grace/clock.h"
#include "hardware.h"
#include "macro.h"

#define TRACERS_A_USER 2
#define BATCH_NS (100 * NS_PER_MS)
#define BATCH_MAX 2048

struct tracer {
	struct connection *connection;
	bool sees_all;
	sd_json_variant *events[BATCH_MAX];
	unsigned count;
	uint64_t lost;
};

static int describe(const struct scheduler_event *event, const struct reservation *reservation,
		    sd_json_variant **ret)
{
	if (!reservation)
		return sd_json_buildo(ret, SD_JSON_BUILD_PAIR_STRING("kind", "speed"),
				      SD_JSON_BUILD_PAIR_UNSIGNED("time_ns", event->time_ns),
				      SD_JSON_BUILD_PAIR_UNSIGNED("cpu", event->cpu),
				      SD_JSON_BUILD_PAIR_UNSIGNED("speed_khz", event->khz));
	return sd_json_buildo(
		ret, SD_JSON_BUILD_PAIR_STRING("kind", "job"),
		SD_JSON_BUILD_PAIR_UNSIGNED("time_ns", event->time_ns),
		SD_JSON_BUILD_PAIR_UNSIGNED("cpu", event->cpu),
		SD_JSON_BUILD_PAIR_UNSIGNED("task", reservation->public_id),
		SD_JSON_BUILD_PAIR_STRING("name", reservation->name),
		SD_JSON_BUILD_PAIR_STRING(
			"level", reservation->levels[event->job.level % reservation->level_count].name),
		SD_JSON_BUILD_PAIR_UNSIGNED("begin_ns", event->job.begin_ns),
		SD_JSON_BUILD_PAIR_UNSIGNED("deadline_ns", min_u64(event->job.deadline_ns, INT64_MAX)),
		SD_JSON_BUILD_PAIR_UNSIGNED("cycles", event->job.cycles),
		SD_JSON_BUILD_PAIR_UNSIGNED("critical_path_cycles", event->job.path_cycles));
}

void trace_add(struct trace *trace, const struct scheduler_event *event)
{
	const struct reservation *reservation = NULL;

	assert(event->kind == SCHEDULER_JOB || event->kind == SCHEDULER_SPEED);

	if (event->kind == SCHEDULER_JOB)
		reservation = trace->reservations->by_id[event->reservation_id];
	for (unsigned i = 0; i < trace->count; i++) {
		struct tracer *t = trace->tracers[i];

		if (reservation && reservation->owner.uid != t->connection->user->uid && !t->sees_all)
			continue;
		if (t->count < BATCH_MAX && describe(event, reservation, &t->events[t->count]) >= 0)
			t->count++;
		else
			t->lost++;
	}
}

static void forget_events(struct tracer *t)
{
	while (t->count)
		sd_json_variant_unref(t->events[--t->count]);
}

/* If it cannot be sent, the events wait for the next batch. */
static void send_batch(struct tracer *t)
{
	AUTO_JSON *events = NULL;

	if (connection_is_backed_up(t->connection))
		return;
	if (sd_json_variant_new_array(&events, t->events, t->count) < 0)
		return;
	if (sd_varlink_notifybo(t->connection->link, SD_JSON_BUILD_PAIR_VARIANT("events", events),
				SD_JSON_BUILD_PAIR_UNSIGNED("lost", t->lost)) < 0)
		return;
	forget_events(t);
	t->lost = 0;
	connection_flush(t->connection);
}

static void on_batch(void *userdata)
{
	struct trace *trace = userdata;
	uint64_t lost = scheduler_events_lost(trace->scheduler) - trace->lost;

	scheduler_read_events(trace->scheduler);
	trace->lost += lost;
	for (unsigned i = 0; i < trace->count; i++) {
		trace->tracers[i]->lost += lost;
		send_batch(trace->tracers[i]);
	}
	if (trace->count)
		timer_start(&trace->timer, BATCH_NS);
}

/* The last place is kept for root. */
static bool has_room(const struct trace *trace, const struct peer_user *user)
{
	unsigned own = 0;

	if (!user->uid)
		return trace->count < TRACERS_MAX;
	for (unsigned i = 0; i < trace->count; i++)
		own += trace->tracers[i]->connection->user == user;
	return own < TRACERS_A_USER && trace->count < TRACERS_MAX - 1;
}

static void add_present_speeds(struct trace *trace, const struct hardware *hardware)
{
	for (unsigned cpu = 0; cpu < hardware->cpu_count; cpu++) {
		const struct scheduler_event event = {
			.kind = SCHEDULER_SPEED,
			.time_ns = now_ns(),
			.cpu = cpu,
			.khz = scheduler_cpu_stats(trace->scheduler, cpu).real_khz,
		};

		if (hardware->domain_of[cpu])
			trace_add(trace, &event);
	}
}

int method_trace(const struct method_context *context, struct connection *c,
		 sd_json_variant *parameters UNUSED)
{
	struct trace *trace = context->trace;
	struct tracer *t;

	if (!has_room(trace, c->user))
		return connection_refuse(c, -EUSERS, "at most %d traces run at once, and %d a user: end one",
					 TRACERS_MAX, TRACERS_A_USER);
	t = calloc(1, sizeof(*t));
	if (!t)
		return -ENOMEM;
	t->connection = c;
	t->sees_all = connection_is_admin(c, context->config->admin_group);
	trace->tracers[trace->count++] = t;

	scheduler_set_tracing(trace->scheduler, true);
	add_present_speeds(trace, context->hardware);
	timer_start(&trace->timer, 0);
	return 0;
}

void trace_stop(struct trace *trace, const struct connection *c)
{
	for (unsigned i = trace->count; i--;) {
		struct tracer *t = trace->tracers[i];

		if (t->connection != c)
			continue;
		trace->tracers[i] = trace->tracers[--trace->count];
		scheduler_set_tracing(trace->scheduler, trace->count > 0);
		forget_events(t);
		free(t);
	}
}

void trace_init(struct trace *trace, sd_event *event, struct scheduler *scheduler,
		const struct reservation_table *reservations)
{
	*trace = (struct trace){ .scheduler = scheduler, .reservations = reservations };
	timer_init(&trace->timer, event, on_batch, trace);
}

void trace_done(struct trace *trace)
{
	assert(!trace->count);

	timer_done(&trace->timer);
}
