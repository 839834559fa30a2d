/* SPDX-License-Identifier: GPL-2.0-only */
/* What has been learned of power, and of which CPUs. docs/power.md gives the format of its file. */
#pragma once

#include "core/power_study.h"
#include "platform/machine.h"

struct power_record {
	char processor[192];             /* its maker and model, and the CPUs present */
	cpu_set_t cpus[POWER_KINDS_MAX]; /* of each kind */
	struct power_study study;
};

/* Empty, for the processor in this sysfs. */
void power_record_init(struct power_record *ret, const char *sysfs);

/* -ENOENT if the CPU is of no kind in the record. */
int power_record_kind_of(const struct power_record *record, unsigned cpu);

/*
 * Starts afresh, and returns 1, if the machine has a CPU or a speed that the record has no place for.
 * -E2BIG, leaving it empty, if the machine has too many kinds of core.
 */
int power_record_cover(struct power_record *record, const struct machine *machine);

/* Fills an empty record, or leaves it so. -EXDEV if the file is another processor's; else as store_read. */
int power_record_load(struct power_record *record, const char *path);

/* Leaves a later release's file alone. */
int power_record_save(const struct power_record *record, const char *path);

/* Writes the curves in use as a power table, or removes it if none is trusted. */
int power_record_publish(const struct power_record *record, const char *path, struct problem *problem);
