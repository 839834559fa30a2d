// SPDX-License-Identifier: GPL-2.0-only
/* Watching unmodified programs: when they start, and whether they pace themselves. */
#include "units.h"

/* A program that has not slept for this long, and for this many periods, is running flat out. */
#define SLEEPLESS_NS (100 * NS_PER_MS)
#define SLEEPLESS_PERIODS 12

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, 2 * GRACE_RULES_MAX); /* with the interpreters */
	__type(key, char[16]);
	__type(value, __u32); /* its place in the daemon's list */
} rules SEC(".maps");

GLOBAL bool observe_is_playing(__u32 id, __u64 now)
{
	const struct reservation_plan *plan = reservation_plan(id);

	if (!plan->discovered)
		return true;
	if (plan->role == ROLE_SCREEN)
		return !plan->paused;
	return now < max_u64(reservation_stats(id)->active_ns, plan->since_ns) + SILENCE_NS;
}

/* One that is busy when it is adopted may have no wake to come, so the adoption counts as one. */
GLOBAL bool observe_is_pacing(__u32 id, __u64 now)
{
	const struct reservation_plan *plan = reservation_plan(id);
	__u64 limit_ns = plan->jobs_from == JOBS_FROM_WAKES ? SLEEPLESS_PERIODS * plan->period_ns : 0;

	return plan->adaptive ||
	       now < max_u64(reservation_ctx(id)->woke_ns, plan->since_ns) + max_u64(limit_ns, SLEEPLESS_NS);
}

GLOBAL int observe_charge(const struct task_ctx *t NONNULL, __u64 cycles)
{
	struct reservation_stats *stats = reservation_stats(t->works_for.id);

	if (stats->wake_count - t->wake_index < WAKES_KEPT)
		__sync_fetch_and_add(&stats->wakes[mask_index(t->wake_index - 1, WAKES_KEPT)].kcycles,
				     cycles / 1000);
	return 0;
}

INLINE void match_rule(const char name[16], __u32 pid)
{
	const __u32 *rule = bpf_map_lookup_elem(&rules, name);

	if (rule)
		event_notify(EVENT_EXEC, *rule, pid);
}

SEC("tp_btf/sched_process_exec")
int BPF_PROG(on_exec)
{
	char name[16] = {};

	if (settings.rules && !bpf_get_current_comm(name, sizeof(name)))
		match_rule(name, bpf_get_current_pid_tgid() >> 32);
	return 0;
}

/* execve() renames too, before the new program's arguments can be read. */
SEC("tp_btf/task_rename")
int BPF_PROG(on_rename, struct task_struct *p, const char *new_name)
{
	char name[16] = {};

	if (settings.rules && may_probe_memory && p->pid == p->tgid &&
	    bpf_probe_read_kernel_str(name, sizeof(name), new_name) > 0 &&
	    syscall_of(bpf_get_current_task_btf()).number == SYSCALL_NUMBER(PRCTL))
		match_rule(name, p->pid);
	return 0;
}
