/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Modelled energy, and where each CPU's time went. chip.c reports to it, under the same locking. */
#pragma once

#include "abi.h"
#include "machine.h"

void meter_start(void);
void meter_switch(struct span clock, double khz, int64_t now_ns);
void meter_core(int first, bool awake, int awake_cores, int64_t now_ns);
void meter_busy(int cpu, double ns, double rate, double core_share);

uint64_t meter_read(enum lab_counter counter, int cpu, int row, int64_t now_ns);

/* What RAPL counts: everything, idle power included. */
double meter_total_j(int64_t now_ns);
