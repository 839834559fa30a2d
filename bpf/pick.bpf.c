// SPDX-License-Identifier: GPL-2.0-only
/* Who runs next on a CPU: servers by deadline and then best effort, or the other way round in its turn. */
#include "units.h"

/*
 * The first server, before `limit`, that has a thread for us. A move from another CPU drops our run queue's
 * lock, so the heap is read anew each time.
 */
GLOBAL __u32 pick_server(__u32 cpu, const __u64 *first NONNULL, __u64 limit, __u32 prev_id, __u64 now)
{
	bpf_repeat(IDS_MAX) {
		__u32 id = heap_entry_id(*first);

		if (*first >= limit)
			break;
		if (place_take(cpu, id, now))
			return PICK_OTHER;
		if (id == prev_id)
			return PICK_PREV;
		server_dequeue(cpu, id);
		/* The kernel inserts a thread after ops.enqueue has counted it, so one may yet land. */
		if (reservation_queued(id))
			server_post(cpu, id);
	}
	return PICK_NONE;
}

INLINE __u32 pick_reserved(__u32 cpu, __u32 prev_id, __u64 now)
{
	const struct server_summary *servers = &cpu_ctx(cpu)->servers;

	return servers->edf_count ? pick_server(cpu, &servers->edf_first, NEVER, prev_id, now) : PICK_NONE;
}

/* Spent servers compete at the root of the tree. One that turns out to have no thread leaves its heap. */
GLOBAL __u32 pick_least_vtime(__u32 cpu, __u32 prev_id, __u64 prev_vtime, __u64 now)
{
	const struct server_summary *servers = &cpu_ctx(cpu)->servers;

	bpf_repeat(IDS_MAX) {
		__u32 pick;

		if (!servers->fair_count)
			break;
		pick = tree_pick(cpu, prev_vtime, servers->fair_first, now);
		if (pick == PICK_NONE)
			pick = pick_server(cpu, &servers->fair_first, servers->fair_first + 1, prev_id, now);
		if (pick != PICK_NONE)
			return pick;
	}
	return tree_pick(cpu, prev_vtime, NEVER, now);
}

INLINE __u32 pick_fair(__u32 cpu, __u32 prev_id, __u64 prev_vtime, __u64 now)
{
	__u32 pick;

	if (stall_backlog && cpu_ctx(cpu)->fair.rescue_lead_ns <= 0 && dsq_move_to_local(STALLED_DSQ))
		return PICK_OTHER;
	pick = cpu_ctx(cpu)->servers.fair_count ? pick_least_vtime(cpu, prev_id, prev_vtime, now)
						: tree_pick(cpu, prev_vtime, NEVER, now);
	return pick == PICK_NONE && stall_backlog && dsq_move_to_local(STALLED_DSQ) ? PICK_OTHER : pick;
}

/* The usual case at the beginning of a job and at each step of its speed. */
INLINE bool is_alone(const struct cpu_ctx *c, __u32 id)
{
	return c->servers.edf_count == 1 && heap_entry_id(c->servers.edf_first) == id &&
	       !c->servers.fair_count && !c->fair.queued && !stall_backlog && !reservation_queued(id);
}

/*
 * A CPU that is on its way to idle has looked for work but is not yet marked idle, so a thread that is queued
 * just then finds no help. Busy CPUs therefore offer their waiters again, and even out their loads. The gap
 * is random, or a CPU would find the same one of two threads waiting every time.
 */
INLINE bool balance(__u32 cpu, __u64 now)
{
	cpu_ctx(cpu)->balance.due_ns = now + BALANCE_NS / 4 + bpf_get_prandom_u32() % BALANCE_NS;
	fair_tidy(cpu);
	select_call_for_first(cpu, now);
	place_offer_again(cpu, now);
	return balance_pull(cpu, now);
}

GLOBAL __u32 pick_next(__u32 cpu, __u32 prev_id, __u64 prev_vtime, __u64 now)
{
	struct cpu_ctx *c = cpu_ctx(cpu);
	__u32 pick = PICK_NONE;

	c->turn.was_owed = c->turn.owed;
	if (prev_id != NO_ID && is_alone(c, prev_id))
		return PICK_PREV;
	if (cpu_count > 1 && now >= c->balance.due_ns && balance(cpu, now))
		return PICK_OTHER;
	if (!turn_is_due(cpu))
		pick = pick_reserved(cpu, prev_id, now);
	if (pick == PICK_NONE)
		pick = pick_fair(cpu, prev_id, prev_vtime, now);
	if (pick == PICK_NONE)
		pick = pick_reserved(cpu, prev_id, now);
	if (pick != PICK_NONE || cpu_count == 1)
		return pick;
	return place_steal(cpu, now) || balance_steal(cpu, now) ? PICK_OTHER : PICK_NONE;
}
