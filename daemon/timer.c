// SPDX-License-Identifier: GPL-2.0-only
#include "timer.h"

#include <assert.h>
#include <errno.h>
#include <string.h>

#include "grace/clock.h"
#include "log.h"
#include "macro.h"

void timer_init(struct timer *timer, sd_event *event, void (*handler)(void *userdata), void *userdata)
{
	assert(event);
	assert(handler);

	*timer = (struct timer){ .event = event, .handler = handler, .userdata = userdata };
}

void timer_done(struct timer *timer)
{
	timer->source = sd_event_source_disable_unref(timer->source);
}

static int on_time(sd_event_source *source UNUSED, uint64_t usec UNUSED, void *userdata)
{
	const struct timer *timer = userdata;

	timer->handler(timer->userdata);
	return 0;
}

static int arm(struct timer *timer, uint64_t at_us, uint64_t slack_us)
{
	int r;

	if (!timer->source)
		return sd_event_add_time(timer->event, &timer->source, CLOCK_MONOTONIC, at_us, slack_us,
					 on_time, timer);
	r = sd_event_source_set_time(timer->source, at_us);
	if (r < 0)
		return r;
	r = sd_event_source_set_time_accuracy(timer->source, slack_us);
	if (r < 0)
		return r;
	return sd_event_source_set_enabled(timer->source, SD_EVENT_ONESHOT);
}

void timer_start(struct timer *timer, uint64_t delay_ns)
{
	int r;

	assert(timer->handler);

	r = arm(timer, (now_ns() + delay_ns) / NS_PER_US, delay_ns / NS_PER_US / 16 + 1);
	/* -ESTALE means that the loop has ended, and reservations are being freed. */
	if (r < 0 && r != -ESTALE)
		log_error("cannot set a timer: %s", strerror(-r));
}

void timer_stop(struct timer *timer)
{
	if (timer->source)
		sd_event_source_set_enabled(timer->source, SD_EVENT_OFF);
}

bool timer_is_pending(const struct timer *timer)
{
	return timer->source && sd_event_source_get_enabled(timer->source, NULL) > 0;
}
