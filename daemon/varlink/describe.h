/* SPDX-License-Identifier: GPL-2.0-only */
/* Builds the values of the interface's types, which interface.c declares. */
#pragma once

#include <systemd/sd-json.h>

#include "battery/lifetime_policy.h"
#include "hardware.h"
#include "reservation.h"

int describe_reservation(struct reservation *reservation, sd_json_variant **ret);
int describe_reservations(const struct reservation_table *table, sd_json_variant **ret);

/* A user's ended reservations, and then their present ones. Root gets everyone's. */
int describe_history(const struct history *history, const struct reservation_table *table, uid_t uid,
		     sd_json_variant **ret);

int describe_levels(const struct reservation *reservation, sd_json_variant **ret);
int describe_histogram(const struct window *window, sd_json_variant **ret);

/* The speeds of a job of the mean cost. */
int describe_schedule(const struct speed_plan *plan, sd_json_variant **ret);

int describe_cpus(const struct scheduler *scheduler, const struct hardware *hardware,
		  const uint32_t *reserved_khz, sd_json_variant **ret);

/* These give null if there is none. */
int describe_battery(sd_json_variant **ret);
int describe_lifetime(const struct lifetime_policy *policy, sd_json_variant **ret);
