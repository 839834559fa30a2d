/* SPDX-License-Identifier: GPL-2.0-only */
/* What a program's levels cost last time, so that it starts warm. One folder a user, one file a name. */
#pragma once

#include <sys/types.h>

#include "core/levels.h"

#define PROFILES_A_USER 64
#define PROFILE_LEVELS_MAX 32

const char *profile_directory(void);

/* Returns how many levels it filled in. A damaged file is set aside, with a warning. */
int profile_load(const char *directory, uid_t uid, const char *name, struct level *levels, unsigned count);

/* Past PROFILES_A_USER files, the one saved longest ago goes. */
int profile_save(const char *directory, uid_t uid, const char *name, const struct level *levels,
		 unsigned count);
