/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The stated limits, and the units that everything is counted in. */
#pragma once

#define NS_PER_US 1000ULL
#define NS_PER_MS 1000000ULL
#define NS_PER_S 1000000000ULL

#define GRACE_DEFAULT_SOCKET "/run/graced/socket"
#define GRACE_INTERFACE "org.grace.Scheduler"

#define GRACE_TASKS_MAX 1024
#define GRACE_LEVELS_MAX 512
#define GRACE_THREADS_MAX 64
#define GRACE_NAME_MAX 63
#define GRACE_PERIOD_MIN_NS NS_PER_MS
#define GRACE_PERIOD_MAX_NS (10 * NS_PER_S)
#define GRACE_QUEUE_MAX 64
#define GRACE_CYCLES_MAX 1000000000000ULL
#define GRACE_UTILITY_MAX 1e9
#define GRACE_DEFAULT_TARGET 0.95
#define GRACE_LIFETIME_MIN_S 120
#define GRACE_LIFETIME_MAX_S 86400

#define GRACE_CPUS_MAX 1024
#define GRACE_SERVERS_MAX 16 /* the CPUs that one reservation can have a budget on */
#define GRACE_SPEEDS_MAX 32
#define GRACE_RULES_MAX 256
