/* SPDX-License-Identifier: GPL-2.0-only */
/* One of the CPUs' settings, named by its file under devices/system/cpu. A limit on speed reads as it was
 * set. */
#pragma once

#include <stdbool.h>

#define SETTING_MAX 32

/*
 * Without BPF, a limit cannot be seen behind a tighter one. It then is set to assumed, or for NULL to no
 * limit, and reads as that.
 */
int setting_read(const char *sysfs, const char *name, const char *assumed, char ret[SETTING_MAX]);
int setting_write(const char *sysfs, const char *name, const char *value);

/* Whether it belongs to a policy whose CPUs are all offline, which the kernel lets nobody set. */
bool setting_is_offline(const char *sysfs, const char *name);
