// SPDX-License-Identifier: GPL-2.0-only
/* Another sched_ext scheduler: the kernel's defaults, under a name of its own. */
#include <linux/types.h>

#define SECTION(name) __attribute__((section(name), used))

struct sched_ext_ops {
	char name[128];
};

SECTION("license") char LICENSE[] = "GPL";
SECTION(".struct_ops.link") struct sched_ext_ops rival = { .name = "rival" };
