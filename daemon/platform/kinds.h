/* SPDX-License-Identifier: GPL-2.0-only */
/* Which domains are cores of one design, though their top speeds may differ. */
#pragma once

#include "platform/domain.h"

/* Fills in each domain's kind, given its CPUs, driver, top speed and capacity. */
int kinds_fill(struct domain *domains, unsigned count, const char *sysfs);
