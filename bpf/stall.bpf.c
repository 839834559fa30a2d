// SPDX-License-Identifier: GPL-2.0-only
/*
 * The rule against starvation, for every class: the longer a thread has waited, the more it outranks. The
 * kernel's watchdog ejects us if any thread waits 5 s, which would cost every reservation.
 *
 * After STALL_NS it moves to STALLED_DSQ, which has half of best effort's time on every CPU. After
 * OVERDUE_NS, or at once if its CPU is offline, it moves to the global queue, which the kernel serves before
 * it asks us. Either way it runs for stall_slice_ns, and then goes back to its own queue.
 */
#include "units.h"

#define OVERDUE_NS (5 * STALL_NS / 2) /* half of the watchdog's time */
#define CHECK_NS (STALL_NS / 4)

/* A crowd gets shorter slices, so that up to a thousand threads take only a twentieth of a CPU. */
#define RESCUES_NS (CHECK_NS / 20)
#define RESCUE_SLICE_MIN_NS (50 * NS_PER_US)

PRIVATE __u64 stall_check_ns, stall_slice_ns;
PRIVATE __u64 stall_found; /* threads, in this check */
PRIVATE bool stall_backlog;

GLOBAL int rescue_from(__u64 dsq)
{
	struct task_struct *p;

	for_each_queued(p, dsq) {
		__u64 waited_ns = stall_waited_ns(p);
		__u32 cpu = cpu_of(p);

		if (waited_ns >= OVERDUE_NS || cpu_ctx(cpu)->offline) {
			if (!dsq_move(BPF_FOR_EACH_ITER, p, SCX_DSQ_GLOBAL, 0))
				continue;
		} else if (waited_ns >= STALL_NS && dsq != STALLED_DSQ) {
			dsq_move_vtime(BPF_FOR_EACH_ITER, p, STALLED_DSQ, p->scx.runnable_at);
			stall_backlog = true;
		} else {
			continue;
		}
		stall_slice_ns =
			clamp_s64(RESCUES_NS / ++stall_found, RESCUE_SLICE_MIN_NS, RESCUE_SLICE_MAX_NS);
		/* This CPU is about to pick anyway, and a kick would end the slice as it began. */
		if (cpu != bpf_get_smp_processor_id())
			scx_bpf_kick_cpu(cpu, SCX_KICK_PREEMPT);
	}
	return 0;
}

GLOBAL int rescue_from_tree(__u32 cpu)
{
	__u32 slot = NO_ID;

	bpf_repeat(IDS_MAX) {
		__u32 index = tree_next_queue(cpu, &slot);

		if (index == NO_ID)
			break;
		rescue_from(node_dsq(index));
	}
	return 0;
}

/* One CPU checks for all, so a CPU that no longer calls ops.dispatch is checked too. */
GLOBAL int stall_check(__u64 now)
{
	__u64 due_ns = stall_check_ns;
	__u32 cpu = NO_ID, id = NO_ID;

	if (now < due_ns || __sync_val_compare_and_swap(&stall_check_ns, due_ns, now + CHECK_NS) != due_ns)
		return 0;
	stall_backlog = scx_bpf_dsq_nr_queued(STALLED_DSQ) > 0;
	stall_found = 0;
	stall_slice_ns = stall_backlog ? RESCUE_SLICE_MIN_NS : RESCUE_SLICE_MAX_NS;
	rescue_from(STALLED_DSQ);
	bpf_repeat(IDS_MAX) {
		if (!idset_step(&fair_backlog, &cpu) || cpu >= cpu_count)
			break;
		rescue_from_tree(cpu);
	}
	bpf_repeat(IDS_MAX) {
		if (!idset_step(&reserved_backlog, &id))
			break;
		if (place_has_backlog(id))
			rescue_from(reservation_dsq(id));
	}
	return 0;
}

GLOBAL int stall_check_soon(void)
{
	__u32 cpu;

	store_release(stall_check_ns, 0);
	bpf_for(cpu, 0, cpu_count)
		if (!cpu_ctx(cpu)->offline)
			scx_bpf_kick_cpu(cpu, SCX_KICK_PREEMPT);
	return 0;
}
