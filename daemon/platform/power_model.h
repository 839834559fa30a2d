/* SPDX-License-Identifier: GPL-2.0-only */
/* What a domain draws at each of its speeds, from the best source that there is. */
#pragma once

#include "platform/domain.h"
#include "platform/power_file.h"

/* Fills in power_source and the power of each speed, given the CPUs, speeds and capacity. */
void power_model_fill(struct domain *domain, const char *sysfs, const struct power_file *configured);
