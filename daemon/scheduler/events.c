// SPDX-License-Identifier: GPL-2.0-only
/* Reads the BPF program's ring buffer, and passes on the events that are still of use. */
#include <bpf/libbpf.h>
#include <errno.h>

#include "macro.h"
#include "scheduler/internal.h"

#define EVENTS_A_TURN 8192

/* An event may outlive its reservation, and the ID may have been reused since. */
static bool is_of_live_reservation(const struct scheduler *s, const struct event *raw)
{
	return raw->reservation.id < GRACE_TASKS_MAX && s->taken[raw->reservation.id] &&
	       s->plans[raw->reservation.id].generation == raw->reservation.generation;
}

static bool translate(const struct scheduler *s, const struct event *raw, struct scheduler_event *ret)
{
	*ret = (struct scheduler_event){
		.time_ns = raw->time_ns,
		.reservation_id = raw->reservation.id,
		.cpu = raw->cpu,
		.pid = (pid_t)raw->value,
	};
	switch (raw->kind) {
	case EVENT_REPORT:
		ret->kind = SCHEDULER_REPORT;
		return is_of_live_reservation(s, raw);
	case EVENT_AFFINITY:
		ret->kind = SCHEDULER_AFFINITY;
		return is_of_live_reservation(s, raw);
	case EVENT_HOTPLUG:
		ret->kind = SCHEDULER_HOTPLUG;
		return true;
	case EVENT_EXEC:
		ret->kind = SCHEDULER_EXEC;
		ret->name_index = raw->reservation.id;
		return true;
	case EVENT_FRAMES:
	case EVENT_SOUND:
		ret->kind = SCHEDULER_STREAM;
		ret->stream = raw->kind == EVENT_FRAMES ? STREAM_FRAMES : STREAM_SOUND;
		return true;
	case EVENT_PARTNER:
		ret->kind = SCHEDULER_PARTNER;
		return is_of_live_reservation(s, raw);
	case EVENT_EXIT:
		/* ops.exit() also runs when we detach, and we may have attached again since. */
		ret->kind = SCHEDULER_EJECTED;
		return s->link && s->exit_info->kind;
	case EVENT_JOB:
		ret->kind = SCHEDULER_JOB;
		ret->job.level = raw->value;
		ret->job.begin_ns = raw->begin_ns;
		ret->job.deadline_ns = raw->deadline_ns;
		ret->job.cycles = raw->cycles;
		ret->job.path_cycles = raw->path_cycles;
		return is_of_live_reservation(s, raw);
	case EVENT_SPEED:
		ret->kind = SCHEDULER_SPEED;
		ret->khz = raw->value;
		return true;
	case EVENT_LIMITS:
		ret->kind = SCHEDULER_LIMITS;
		ret->cpu = raw->reservation.id;
		return true;
	default:
		return false;
	}
}

static int on_record(void *userdata, void *record, size_t size UNUSED)
{
	struct scheduler *s = userdata;
	struct scheduler_event event;

	if (translate(s, record, &event))
		s->handler(&event, s->userdata);
	/* An error makes ring_buffer__consume() return. */
	return ++s->events_read < EVENTS_A_TURN ? 0 : -EAGAIN;
}

int events_open(struct scheduler *s)
{
	s->events = ring_buffer__new(s->events_map, on_record, s, NULL);
	return s->events ? 0 : -errno;
}

void scheduler_read_events(struct scheduler *s)
{
	s->events_read = 0;
	ring_buffer__consume(s->events);
}

int scheduler_events_fd(const struct scheduler *s)
{
	return s->events_map;
}

uint64_t scheduler_events_lost(const struct scheduler *s)
{
	return *s->events_lost;
}

void scheduler_set_tracing(struct scheduler *s, bool tracing)
{
	s->settings->tracing = tracing;
}
