// SPDX-License-Identifier: GPL-2.0-only
/* Streams jobs and speed changes to those who ask. The BPF program records them only while someone does. */
#include <errno.h>
#include <stdlib.h>

#include "varlink/service.h"

#define BATCH_NS (100 * NS_PER_MS)
#define BATCH_MAX 2048

struct tracer {
	bool sees_all;
	sd_json_variant *events[BATCH_MAX];
	unsigned count;
	uint64_t lost;
};

static int describe(const struct event *event, const struct task *task, sd_json_variant **ret)
{
	if (!task)
		return sd_json_buildo(ret, SD_JSON_BUILD_PAIR_STRING("kind", "speed"),
				      SD_JSON_BUILD_PAIR_UNSIGNED("time_ns", event->time_ns),
				      SD_JSON_BUILD_PAIR_UNSIGNED("cpu", event->cpu),
				      SD_JSON_BUILD_PAIR_UNSIGNED("speed_khz", event->value));
	return sd_json_buildo(
		ret, SD_JSON_BUILD_PAIR_STRING("kind", "job"),
		SD_JSON_BUILD_PAIR_UNSIGNED("time_ns", event->time_ns),
		SD_JSON_BUILD_PAIR_UNSIGNED("cpu", event->cpu == NO_CPU ? 0 : event->cpu),
		SD_JSON_BUILD_PAIR_UNSIGNED("task", event->generation),
		SD_JSON_BUILD_PAIR_STRING("name", task->name),
		SD_JSON_BUILD_PAIR_STRING("level", task->levels[event->value % task->level_count].name),
		SD_JSON_BUILD_PAIR_UNSIGNED("begin_ns", event->begin_ns),
		SD_JSON_BUILD_PAIR_UNSIGNED("deadline_ns", min_u64(event->deadline_ns, INT64_MAX)),
		SD_JSON_BUILD_PAIR_UNSIGNED("cycles", event->cycles));
}

void trace_add(struct manager *m, const struct event *event, const struct task *task)
{
	for (unsigned i = 0; m->service && i < m->service->tracer_count; i++) {
		const struct connection *c = m->service->tracers[i];
		struct tracer *t = c->tracer;

		if (task && task->owner.uid != c->user->uid && !t->sees_all)
			continue;
		if (t->count < BATCH_MAX && describe(event, task, &t->events[t->count]) >= 0)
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

static void send_batch(struct connection *c)
{
	struct tracer *t = c->tracer;
	AUTO_JSON *events = NULL;

	if (connection_is_backed_up(c) || sd_json_variant_new_array(&events, t->events, t->count) < 0 ||
	    sd_varlink_notifybo(c->link, SD_JSON_BUILD_PAIR_VARIANT("events", events),
				SD_JSON_BUILD_PAIR_UNSIGNED("lost", t->lost)) < 0)
		return;
	forget_events(t);
	t->lost = 0;
	connection_flush(c);
}

static int on_batch(sd_event_source *source UNUSED, uint64_t usec UNUSED, void *userdata)
{
	struct manager *m = userdata;
	struct service *s = m->service;
	uint64_t lost = *m->scheduler.events_lost - s->trace_lost;

	manager_read_events(m);
	s->trace_lost += lost;
	for (unsigned i = 0; i < s->tracer_count; i++) {
		s->tracers[i]->tracer->lost += lost;
		send_batch(s->tracers[i]);
	}
	if (s->tracer_count)
		manager_after(m, &s->trace_timer, BATCH_NS, on_batch, m);
	return 0;
}

int method_trace(struct connection *c, sd_json_variant *parameters UNUSED)
{
	struct manager *m = c->manager;
	struct service *s = m->service;
	unsigned own = 0;

	for (unsigned i = 0; i < s->tracer_count; i++)
		own += s->tracers[i]->user == c->user;
	/* The last place is kept for root. */
	if (s->tracer_count == TRACERS_MAX ||
	    (c->user->uid && (own >= TRACERS_A_USER || s->tracer_count == TRACERS_MAX - 1)))
		return refuse(c, -EUSERS, "at most %d traces run at once, and %d a user: end one",
			      TRACERS_MAX, TRACERS_A_USER);
	c->tracer = calloc(1, sizeof(*c->tracer));
	if (!c->tracer)
		return -ENOMEM;
	c->tracer->sees_all = connection_is_admin(c);
	s->tracers[s->tracer_count++] = c;
	m->scheduler.settings->tracing = true;

	for (unsigned cpu = 0; cpu < m->scheduler.cpu_count; cpu++)
		if (m->speeds_of[cpu])
			trace_add(m,
				  &(struct event){ .cpu = cpu,
						   .value = m->scheduler.cpu_states[cpu].real_khz,
						   .time_ns = now_ns() },
				  NULL);
	manager_after(m, &s->trace_timer, 0, on_batch, m);
	return 0;
}

void trace_stop(struct connection *c)
{
	struct service *s = c->manager->service;
	unsigned index = 0;

	if (!c->tracer)
		return;
	while (s->tracers[index] != c)
		index++;
	s->tracers[index] = s->tracers[--s->tracer_count];
	c->manager->scheduler.settings->tracing = s->tracer_count;
	forget_events(c->tracer);
	free(c->tracer);
	c->tracer = NULL;
}
