/* SPDX-License-Identifier: GPL-2.0-only */
/* A one-shot timer on the event loop. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <systemd/sd-event.h>

struct timer {
	sd_event *event;
	void (*handler)(void *userdata);
	void *userdata;
	sd_event_source *source; /* NULL until it is first started */
};

/* The timer must stay at this address. timer_done() also takes one that is all zeros. */
void timer_init(struct timer *timer, sd_event *event, void (*handler)(void *userdata), void *userdata);
void timer_done(struct timer *timer);

/* Runs the handler once, after about this long. It replaces an earlier setting. */
void timer_start(struct timer *timer, uint64_t delay_ns);
void timer_stop(struct timer *timer);
bool timer_is_pending(const struct timer *timer);
