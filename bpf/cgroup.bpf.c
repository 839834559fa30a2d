// SPDX-License-Identifier: GPL-2.0-only
/* sched_ext leaves cgroup weights to us. Each level scales its threads' weight. */
#include "units.h"

#define DEPTH_MAX 6
#define DEFAULT_SHARES_SHIFT 20 /* task_group.shares at a cpu.weight of 100, on a 64-bit kernel */

GLOBAL __u32 cgroup_weight_q10(struct task_struct *p TRUSTED)
{
	struct task_group *group;
	__u64 weight_q10 = Q10;

	if (!bpf_core_field_exists(((struct task_group *)NULL)->shares))
		return Q10;
	group = p->sched_task_group;
	for (int depth = 0; depth < DEPTH_MAX && group && group->parent; depth++, group = group->parent)
		weight_q10 = weight_q10 * group->shares >> DEFAULT_SHARES_SHIFT;
	return clamp_s64(weight_q10, Q10 / 128, 128LL * Q10);
}
