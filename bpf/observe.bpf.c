// SPDX-License-Identifier: GPL-2.0-only
/* Watching unmodified programs: when they start, and whether they pace themselves. */
#include "units.h"

/* A program that has not slept for this long, and for this many periods, is running flat out. */
#define SLEEPLESS_NS (100 * NS_PER_MS)
#define SLEEPLESS_PERIODS 12

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, GRACE_RULES_MAX);
	__type(key, char[16]);
	__type(value, __u8);
} rules SEC(".maps");

/* One that is busy when it is adopted may have no wake to come, so the adoption counts as one. */
GLOBAL bool observe_is_pacing(__u32 id, __u64 now)
{
	const struct reservation_plan *plan = reservation_plan(id);
	__u64 limit_ns = plan->jobs_from == JOBS_FROM_WAKES ? SLEEPLESS_PERIODS * plan->period_ns : 0;

	return now < max_u64(reservation_ctx(id)->woke_ns, plan->since_ns) + max_u64(limit_ns, SLEEPLESS_NS);
}

GLOBAL int observe_charge(const struct task_ctx *t NONNULL, __u64 cycles)
{
	struct reservation_stats *stats = reservation_stats(t->works_for.id);

	if (stats->wake_count - t->wake_index < WAKES_KEPT)
		__sync_fetch_and_add(&stats->wakes[mask_index(t->wake_index - 1, WAKES_KEPT)].kcycles,
				     cycles / 1000);
	return 0;
}

SEC("tp_btf/sched_process_exec")
int BPF_PROG(on_exec)
{
	char name[16] = {};

	if (settings.rules && !bpf_get_current_comm(name, sizeof(name)) && bpf_map_lookup_elem(&rules, name))
		event_notify(EVENT_EXEC, 0, bpf_get_current_pid_tgid() >> 32);
	return 0;
}
