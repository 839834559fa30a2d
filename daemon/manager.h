/* SPDX-License-Identifier: GPL-2.0-only */
/* The daemon's state, and the parts that act on it. All of it runs on one event loop. */
#pragma once

#include <systemd/sd-event.h>
#include <systemd/sd-json.h>

#include "core/allocate.h"
#include "core/lifetime.h"
#include "grace/clock.h"
#include "log.h"
#include "platform/machine.h"
#include "reservation.h"
#include "scheduler/scheduler.h"

#define SYSFS "/sys"
#define RUN_DIRECTORY "/run/graced"
#define GOVERNOR_UNDO_LOG RUN_DIRECTORY "/cpufreq"

#define AUTO_JSON __attribute__((cleanup(sd_json_variant_unrefp))) sd_json_variant
#define UNUSED __attribute__((unused))

/* The lifetime policy, while `active`. */
struct endurance {
	bool active, on_battery, warned;
	struct lifetime lifetime;
	sd_event_source *timer;
	double planned_s;
	double upgrade_share;
	double fair_mw; /* that a busy CPU may spend on best effort */

	/* The last reading of the CPUs' meters, and their recent rates */
	double read_s, asleep_s, reserved_j, fair_j, fair_s;
	double reserved_w, fair_w, fair_cpus;
	double modelled_w; /* what the tables made of the reservations when reserved_w was last set */
	double least_w;    /* at the lowest levels and speed */
};

struct manager {
	sd_event *event;
	const char *config_path;
	struct config config;
	struct scheduler scheduler;
	struct service *service;
	struct endurance endurance;

	struct machine machine;
	struct power_table *efficient; /* for each domain, in the strongest CPU's cycles */
	const struct power_table *speeds_of[GRACE_CPUS_MAX];
	sd_event_source *machine_timer;
	uint64_t machine_read_ns;
	unsigned hotplug_checks;
	bool told_uncontrolled;

	struct task *tasks[GRACE_TASKS_MAX]; /* oldest first */
	struct task *by_slot[GRACE_TASKS_MAX];
	unsigned task_count;
	sd_event_source *adapt_timer, *welcome_timer;
	uint64_t adapted_ns;
	unsigned events_read;

	struct problem detached; /* why, while the scheduler is not attached */
	sd_event_source *attach_timer;
	uint64_t attached_ns;
	unsigned ejections;
	int guardian_fd;
	pid_t guardian_pid;
};

#define for_each_task(task, m)                             \
	for (struct task * task, **task##_at = (m)->tasks; \
	     task##_at < (m)->tasks + (m)->task_count && (task = *task##_at); task##_at++)

/* manager.c */
int manager_start(struct manager *m, struct problem *problem);
void manager_stop(struct manager *m);
void manager_read_events(struct manager *m);

/* Takes, with flock() and until exit, the lock that tells a live graced from a crashed one. False if it is
 * held. */
bool manager_lock(int operation);

/* Runs the handler once, after about this long. It replaces an earlier setting of the same timer. */
void manager_after(struct manager *m, sd_event_source **timer, uint64_t delay_ns,
		   sd_event_time_handler_t handler, void *userdata);

/* attach.c: holding the CPUs, and cpufreq's governor with them */
int attach(struct manager *m, struct problem *problem);
void detach(struct manager *m, const char *reason);
void attach_after_ejection(struct manager *m);
void attach_take_governor(struct manager *m);
void attach_release_governor(struct manager *m);

/* hardware.c: following the machine's CPUs and speeds */
int hardware_read(struct manager *m, struct problem *problem);
void hardware_check(struct manager *m);
void hardware_check_after_hotplug(struct manager *m);
void hardware_publish(struct manager *m);
const char *hardware_speed_problem(const struct manager *m); /* NULL if every CPU's speed is ours */

/* adapt.c: global adaptation */
int adapt_admit(struct manager *m, struct task *newcomer, struct problem *problem);
void adapt(struct manager *m);
void adapt_soon(struct manager *m);

/* What the reservations would draw, by the power tables, at an upgrade share; and the share that they would
 * fill. */
double adapt_predict_w(struct manager *m, double upgrade_share, double *ret_share);

/* learn.c: internal adaptation */
void learn(struct manager *m, struct task *task);
void learn_schedule(struct manager *m, struct task *task);

/* adopt.c: unmodified programs */
int adopt(struct manager *m, const struct rule *rule, struct process *process, struct task **ret,
	  struct problem *problem);
void adopt_by_rule(struct manager *m, pid_t pid);
void adopt_running_programs(struct manager *m);

/* endurance.c: the lifetime policy. A span of 0 is maximum utility. */
void endurance_set(struct manager *m, double span_s);
void endurance_resume(struct manager *m);
int endurance_describe(const struct manager *m, sd_json_variant **ret);
double metered_energy_j(const struct manager *m);
