/* SPDX-License-Identifier: GPL-2.0-only */
#pragma once

#define SYSFS "/sys"
#define PROCFS "/proc"

#define RUN_DIRECTORY "/run/graced"
#define LOCK_FILE RUN_DIRECTORY "/lock"
#define GOVERNOR_UNDO_LOG RUN_DIRECTORY "/cpufreq"
#define LEARNED_POWER_TABLE RUN_DIRECTORY "/power.txt"
#define COUNTERS_SOCKET RUN_DIRECTORY "/counters"
#define POLICY_FILE RUN_DIRECTORY "/policy.json"
