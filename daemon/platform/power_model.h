/* SPDX-License-Identifier: GPL-2.0-only */
/* What a domain draws at each of its speeds, from the best source that there is. */
#pragma once

#include "platform/domain.h"
#include "platform/power_file.h"

/* Fills in power_source and the power of each speed, given the CPUs, speeds and capacity. */
void power_model_fill(struct domain *domain, const char *sysfs, const struct power_file *configured);

/* Replaces assumed power by that of the table in which graced gives what it has learned, if there is one. */
void power_model_use_learned(struct domain *domains, unsigned count, const char *path);

double power_model_assumed_mw(const struct domain *domain, uint32_t khz);
