/* SPDX-License-Identifier: GPL-2.0-only */
/* The lifetime policy: turns what the battery can pay for into levels and a best-effort speed. */
#pragma once

#include "adapt.h"
#include "battery/meter.h"
#include "core/lifetime.h"
#include "hardware.h"

struct lifetime_policy {
	const struct scheduler *scheduler;
	struct hardware *hardware;
	struct adaptation *adaptation;
	struct timer timer;

	/* The rest holds while it is active. Times are on CLOCK_BOOTTIME. */
	bool active, on_battery, warned;
	struct lifetime lifetime;
	int64_t end_face;   /* what the wall clock is to show at the end; 0 if a duration was asked for */
	double planned_s;   /* when it last changed the levels */
	double suspended_s; /* in all, at the last poll */
	enum power_source power_source;

	/* The last reading of the meter, and its recent rates */
	struct meter_reading meter;
	double read_s;
	double reserved_w, best_effort_w, best_effort_cpus;
	double modelled_w; /* what the tables made of the reservations when reserved_w was last set */
	double least_w;    /* at the lowest levels and speed */
};

struct lifetime_outlook {
	double asked_s;    /* what is left of the time asked for */
	double expected_s; /* at the present levels; NAN while unknown */
	double longest_s;  /* at the lowest levels; NAN while unknown */
	bool reachable;
};

void lifetime_policy_init(struct lifetime_policy *p, sd_event *event, const struct scheduler *scheduler,
			  struct hardware *hardware, struct adaptation *adaptation);
void lifetime_policy_done(struct lifetime_policy *p);

/* A span of 0 is maximum utility. With wall_clock, the end keeps its time of day. */
void lifetime_policy_set(struct lifetime_policy *p, double span_s, bool wall_clock);

/* Takes up the lifetime that an earlier graced was asked for, if any. */
void lifetime_policy_resume(struct lifetime_policy *p);

/* The policy must be active. */
struct lifetime_outlook lifetime_policy_outlook(const struct lifetime_policy *p);
