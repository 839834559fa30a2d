// SPDX-License-Identifier: GPL-2.0-only
/* The ring buffer to the daemon. */
#include "units.h"

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 256 * 1024);
} events SEC(".maps");

__u64 events_lost;

/*
 * A CPU that take_cpu_down() has disabled can still wake a thread, and so run ops.select_cpu, ops.set_cpumask
 * and ops.enqueue. They must raise no irq_work there, as a kick, a timer or a ring buffer's wake-up does. Its
 * interrupt would be lost, and once the CPU is back, all its irq_work would wait behind that one.
 */
GLOBAL bool this_cpu_is_offline(void)
{
	__u32 cpu = bpf_get_smp_processor_id();

	/* ops.cpu_offline sets the flag well before the kernel's mask changes, so it only saves the calls. */
	return cpu_ctx(cpu)->offline && !cpu_is_online(cpu);
}

static bool is_filled_past(__u64 quarters)
{
	return bpf_ringbuf_query(&events, BPF_RB_AVAIL_DATA) >
	       bpf_ringbuf_query(&events, BPF_RB_RING_SIZE) * quarters / 4;
}

/* Any user can cause the events of a process at will, so they leave room for the others. */
GLOBAL bool event_notify(enum event_kind kind, __u32 id, __u32 value)
{
	struct event *event = kind >= EVENT_EXEC && is_filled_past(3)
				      ? NULL
				      : bpf_ringbuf_reserve(&events, sizeof(*event), 0);

	if (!event)
		return false;
	*event = (struct event){ .kind = kind,
				 .reservation = { id, reservation_plan(id)->generation },
				 .value = value };
	/* An event from an offline CPU is read with the next one. */
	bpf_ringbuf_submit(event, this_cpu_is_offline() ? BPF_RB_NO_WAKEUP : BPF_RB_FORCE_WAKEUP);
	return true;
}

/*
 * The daemon raises seq and then looks, so whatever it has not seen comes with a seq that we have not told
 * of. Neither side clears a flag of the other's, and no order of their steps can silence us for good.
 */
GLOBAL int event_notify_once(enum event_kind kind, __u32 id, __u32 *told_seq NONNULL, __u32 seq)
{
	if (exchange(*told_seq, seq) != seq && !event_notify(kind, id, 0))
		store_release(*told_seq, seq - 1);
	return 0;
}

/* Trace events wait to be collected, and leave half of the ring to those that matter. */
GLOBAL int event_trace(struct event *event NONNULL)
{
	if (is_filled_past(2) || bpf_ringbuf_output(&events, event, sizeof(*event), BPF_RB_NO_WAKEUP))
		__sync_fetch_and_add(&events_lost, 1);
	return 0;
}
