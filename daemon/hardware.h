/* SPDX-License-Identifier: GPL-2.0-only */
/* Follows the machine's CPUs and speeds, which others may change under us, and tells the scheduler. */
#pragma once

#include "counters.h"
#include "measured.h"
#include "platform/machine.h"
#include "scheduler/scheduler.h"
#include "text/config.h"
#include "timer.h"

struct hardware_callbacks {
	void (*changed)(void *userdata);
	void (*hotplug_settling)(void *userdata); /* a few times after hotplug, each before sysfs is read */
	void (*checked)(void *userdata);   /* at each poll, so that others need no timer of their own */
	void (*published)(void *userdata); /* the scheduler has been told of new speeds or caps */
	bool (*own_limits)(const char *policy, uint32_t *ret_min_khz, uint32_t *ret_max_khz, void *userdata);
	void *userdata;
};

struct hardware {
	const struct config *config;
	struct scheduler *scheduler;
	struct hardware_callbacks callbacks;

	struct power_file power_table; /* the configured one */
	struct machine machine;
	struct power_table *efficient; /* for each domain, in the strongest CPU's cycles */

	/* By CPU. The pointers are NULL for one that is offline. */
	unsigned cpu_count;
	const struct domain *domain_of[GRACE_CPUS_MAX];
	struct cpu_capacity cpus[GRACE_CPUS_MAX];

	struct measured measured;
	struct counters counters;

	struct problem ignored; /* why requests do not move the speed; empty if they do */
	double best_effort_mw;  /* that a busy CPU may spend on best effort */
	bool has_reservations;
	bool logged_uncontrolled;
	unsigned hotplug_checks; /* still to come */
	uint64_t checked_ns;
	struct timer timer;
};

void hardware_init(struct hardware *h, sd_event *event, const struct config *config,
		   struct scheduler *scheduler, const struct hardware_callbacks *callbacks);
void hardware_done(struct hardware *h);

/* Reads sysfs once. Returns 1 if the machine has changed. */
int hardware_read(struct hardware *h, struct problem *problem);

/* Reads sysfs now and keeps polling it. Logs when speed control comes or goes. */
void hardware_check(struct hardware *h);

/* Leaves it to the caller to log whether it attached with speed control. */
void hardware_check_after_attach(struct hardware *h);
void hardware_check_after_hotplug(struct hardware *h);

/* Polling is more frequent while there are any. */
void hardware_set_has_reservations(struct hardware *h, bool has_reservations);

/* Caps best effort at the fastest speed within this power, or else the slowest. INFINITY lifts the cap. */
void hardware_limit_best_effort(struct hardware *h, double mw);

/* In the domain's own kHz; 0 for none. */
uint32_t hardware_best_effort_cap_khz(const struct hardware *h, const struct domain *domain);

/* Leaves a CPU this one speed, in its own kHz. 0 gives it all of its speeds back. */
void hardware_pin(struct hardware *h, unsigned cpu, uint32_t khz);

/* NULL if every CPU's speed is ours. */
const char *hardware_speed_problem(const struct hardware *h);
