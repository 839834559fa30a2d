/* SPDX-License-Identifier: GPL-2.0-only */
/* [program] rules: finding the processes that they name, and adopting those. */
#pragma once

#include "discovery/adopt.h"

/* The rule that names a process, or NULL. */
const struct rule *rules_find(const struct config *config, pid_t pid);

/* Has the scheduler report each program that a rule may name, as it starts or renames itself. */
int rules_watch(const struct adopter *a);

/* For such a report. */
void rules_apply(struct adopter *a, pid_t pid, unsigned name_index);
void rules_apply_to_all(struct adopter *a);
