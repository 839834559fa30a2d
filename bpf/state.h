/* SPDX-License-Identifier: GPL-2.0-only */
/* The maps and tables, and the ways into them. */
#pragma once

#include "grace/page.h"
#include "grace/tables.h"
#include "kernel.h"

#define STATIC static __noinline
#define NEVER (~0ULL)

const volatile __u32 cpu_count = 1;

struct settings settings;
struct cpu_plan cpu_plans[GRACE_CPUS_MAX];
struct cpu_state cpu_states[GRACE_CPUS_MAX];
struct task_plan task_plans[GRACE_TASKS_MAX];
struct task_state task_states[GRACE_TASKS_MAX];
struct farewell farewell;
__u32 abandoned; /* some CPU has gone offline with tasks in its queues */
__u64 events_lost;

struct {
	__uint(type, BPF_MAP_TYPE_TASK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct thread);
} threads SEC(".maps");

/* A map for each client, because a descriptor gives all of a map or none. */
struct page_map {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, 1);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(struct job_page));
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__uint(max_entries, GRACE_TASKS_MAX);
	__type(key, __u32);
	__array(values, struct page_map);
} pages SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 256 * 1024);
} events SEC(".maps");

INLINE struct cpu_state *cpu_state(__u32 cpu)
{
	return &cpu_states[wrap(cpu, GRACE_CPUS_MAX)];
}

INLINE struct cpu_plan *cpu_plan(__u32 cpu)
{
	return &cpu_plans[wrap(cpu, GRACE_CPUS_MAX)];
}

INLINE struct task_plan *task_plan(__u32 slot)
{
	return &task_plans[wrap(slot, GRACE_TASKS_MAX)];
}

INLINE struct task_state *task_state(__u32 slot)
{
	return &task_states[wrap(slot, GRACE_TASKS_MAX)];
}

INLINE struct thread *thread_of(struct task_struct *p)
{
	return bpf_task_storage_get(&threads, p, NULL, 0);
}

INLINE bool is_member(const struct thread *t)
{
	return t->generation && t->generation == task_plan(t->slot)->generation;
}

INLINE struct job_page *page_of(__u32 slot)
{
	void *map = bpf_map_lookup_elem(&pages, &slot);
	__u32 zero = 0;

	return map ? bpf_map_lookup_elem(map, &zero) : NULL;
}

/* Each CPU has two queues of its own, so no lock or queue is shared on the hot path. */
INLINE __u64 reserved_queue(__u32 cpu)
{
	return 2ULL * cpu;
}

INLINE __u64 fair_queue(__u32 cpu)
{
	return 2ULL * cpu + 1;
}

INLINE bool has_waiters(__u64 queue)
{
	return scx_bpf_dsq_nr_queued(queue) > 0;
}

STATIC __u64 first_key(__u64 queue)
{
	struct task_struct *p;

	for_each_queued(p, queue)
		return p->scx.dsq_vtime;
	return NEVER;
}

/*
 * A CPU that take_cpu_down() has disabled can still wake a thread, and so run ops.select_cpu, ops.set_cpumask
 * and ops.enqueue. They must raise no irq_work there, as a kick, a timer or a ring buffer's wake-up does. Its
 * interrupt would be lost, and once the CPU is back, all its irq_work would wait behind that one.
 */
INLINE bool this_cpu_is_offline(void)
{
	__u32 cpu = bpf_get_smp_processor_id();
	const struct cpumask *online;
	bool offline;

	/* ops.cpu_offline sets this well before the kernel's mask changes, so it only saves the calls. */
	if (!cpu_state(cpu)->offline)
		return false;
	online = scx_bpf_get_online_cpumask();
	offline = !bpf_cpumask_test_cpu(cpu, online);
	scx_bpf_put_cpumask(online);
	return offline;
}

/* An event from an offline CPU is read with the next one. */
STATIC bool notify(enum event_kind kind, __u32 slot, __u32 value)
{
	struct event event = {
		.kind = kind, .slot = slot, .generation = task_plan(slot)->generation, .value = value
	};

	return !bpf_ringbuf_output(&events, &event, sizeof(event),
				   this_cpu_is_offline() ? BPF_RB_NO_WAKEUP : BPF_RB_FORCE_WAKEUP);
}

/* Trace events wait to be collected, and leave half of the ring to those that matter. */
INLINE void trace(struct event *event)
{
	if (bpf_ringbuf_query(&events, BPF_RB_AVAIL_DATA) >
		    bpf_ringbuf_query(&events, BPF_RB_RING_SIZE) / 2 ||
	    bpf_ringbuf_output(&events, event, sizeof(*event), BPF_RB_NO_WAKEUP))
		__sync_fetch_and_add(&events_lost, 1);
}
