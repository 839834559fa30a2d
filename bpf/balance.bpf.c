// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finding a best-effort thread for a CPU. An idle one takes any. A busy one evens out the pressure: the
 * weight that competes for a CPU, over the capacity that reservations and its sibling leave.
 */
#include "units.h"

/* What one balance looks at, so that its cost stays constant. */
#define VICTIMS_MAX 8
#define QUEUES_MAX 4
#define THREADS_A_QUEUE 4

/*
 * Five threads on four CPUs cannot be evened out, so the odd one goes round. A CPU takes it once another has
 * lost this much time against it: a few moves in a tenth of a second, and none for small differences.
 */
#define PATIENCE_NS (40 * NS_PER_MS)
/* A thread that has been moved stays for this long. It gets some use of its cache, and the odd thread is not
 * always the same one. */
#define RESIDENCE_NS (80 * NS_PER_MS)

#define SMT_RATE_Q10 640 /* of each of two busy siblings: half of the daemon's SMT_YIELD */

GLOBAL bool steal_from(__u32 victim, __u64 now)
{
	__u32 slot = NO_ID;

	if (victim >= cpu_count || !READ_ONCE(cpu_ctx(victim)->fair.queued))
		return false;
	bpf_repeat(IDS_MAX) {
		__u32 index = tree_next_queue(victim, &slot);

		if (index == NO_ID)
			break;
		if (!quota_holds_back(index, now) && dsq_move_to_local(node_dsq(index)))
			return true;
	}
	return false;
}

/* The search goes on from the last victim, so that no CPU is always robbed first. */
GLOBAL bool steal_fair(__u32 cpu, __u64 now, bool same_cache)
{
	__u32 *cursor = &cpu_ctx(cpu)->balance.victim, first = NO_ID;

	bpf_repeat(IDS_MAX) {
		if (!idset_step_round(&fair_backlog, cursor) || *cursor == first)
			break;
		first = first == NO_ID ? *cursor : first;
		if (*cursor != cpu && (cpu_plan(*cursor)->cache == cpu_plan(cpu)->cache) == same_cache &&
		    steal_from(*cursor, now))
			return true;
	}
	return false;
}

GLOBAL bool balance_steal(__u32 cpu, __u64 now)
{
	__u32 caller = READ_ONCE(cpu_ctx(cpu)->called_by);

	if (caller && steal_from(caller - 1, now))
		return true;
	return idset_next(&fair_backlog, 0) != NO_ID &&
	       (steal_fair(cpu, now, true) || steal_fair(cpu, now, false));
}

/* Another cache's thread must be a quarter worse off. */
INLINE __u64 pressure_seen_from(__u32 cpu, __u32 victim)
{
	__u64 pressure = fair_pressure(victim, 0);

	return pressure - pressure / (cpu_plan(cpu)->cache == cpu_plan(victim)->cache ? 32 : 5);
}

/*
 * A heavy thread beside one that cannot leave must go itself, which pays only as a swap. Its CPU will find
 * our lighter thread waiting, and take that.
 */
INLINE bool frees_confined_thread(__u32 cpu, __u32 victim, __u32 root_weight, __u64 theirs)
{
	__u32 ours = cpu_ctx(cpu)->balance.swap_weight;

	return cpu_ctx(victim)->running.confined && ours && ours < root_weight &&
	       fair_pressure(cpu, root_weight - ours) < theirs &&
	       may_use_cpu(bpf_get_current_task_btf(), victim);
}

GLOBAL bool should_pull(__u32 cpu, __u32 index, __u32 weight, bool may_move)
{
	__u32 victim = node_at(index)->cpu, root_weight = tree_root_weight(index, weight);
	struct balance_ctx *b = &cpu_ctx(cpu)->balance;
	__u64 theirs = pressure_seen_from(cpu, victim), load = READ_ONCE(node_at(root_of(victim))->load);

	/* A thread of little weight evens out nothing, so it moves only if it gets much more here. */
	if (fair_pressure(cpu, root_weight) < (16ULL * root_weight < load ? theirs - theirs / 4 : theirs))
		return may_move;
	if (frees_confined_thread(cpu, victim, root_weight, theirs))
		return may_move;
	/* It goes round only if that makes things little worse. Wider swings would favour light threads. */
	if (fair_pressure(cpu, root_weight) > theirs + theirs / 8)
		return false;
	if (!b->has_counted)
		b->lost_ns = min_u64(b->lost_ns + BALANCE_NS * sub_sat(theirs, fair_pressure(cpu, 0)) /
							  (theirs | 1),
				     PATIENCE_NS);
	b->has_counted = true;
	if (b->lost_ns < PATIENCE_NS || !may_move)
		return false;
	b->lost_ns = 0;
	return true;
}

GLOBAL bool pull_from_queue(__u32 cpu, __u32 index, __u64 now)
{
	struct balance_ctx *b = &cpu_ctx(cpu)->balance;
	struct task_struct *p;

	b->seen = 0;
	for_each_queued(p, node_dsq(index)) {
		const struct task_ctx *t = may_use_cpu(p, cpu) ? task_ctx(p) : NULL;

		if (t && should_pull(cpu, index, t->weight, now >= t->fetched_ns + RESIDENCE_NS))
			return stall_fetch(BPF_FOR_EACH_ITER, p, cpu);
		if (++b->seen == THREADS_A_QUEUE)
			break;
	}
	return false;
}

/* It starts at a random queue, so that no group is always the one to move. */
GLOBAL bool pull_from(__u32 cpu, __u32 victim, __u64 now)
{
	__u32 slot = bpf_get_prandom_u32() % nodes_per_cpu(), first = NO_ID;

	if (victim >= cpu_count || victim == cpu || !READ_ONCE(cpu_ctx(victim)->fair.queued))
		return false;
	if (cpu_is_deserted(victim))
		return steal_from(victim, now);
	/* The pressure of one that has just been robbed is out of date. */
	if (cpu_ctx(victim)->fair.was_robbed || pressure_seen_from(cpu, victim) <= fair_pressure(cpu, 0))
		return false;
	/* One more, for the step from the last queue back to the first. */
	for (int n = 0; n <= QUEUES_MAX; n++) {
		__u32 index = tree_next_queue(victim, &slot);

		if (index == NO_ID)
			continue;
		if (index == first)
			break;
		first = first == NO_ID ? index : first;
		if (!quota_holds_back(index, now) && pull_from_queue(cpu, index, now))
			return true;
	}
	return false;
}

INLINE void measure_capacity(__u32 cpu, struct cpu_ctx *c, __u64 now)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	__u64 q10 = freq_table_top_khz(&plan->freqs) * Q10 / (settings.fastest_top_khz | 1);

	util_rest(&c->reserved_util, now);
	q10 -= q10 * c->reserved_util.average / UTIL_ONE;
	if (plan->sibling != cpu && cpu_ctx(plan->sibling)->running.busy)
		q10 = q10 * SMT_RATE_Q10 / Q10;
	c->fair.capacity_q10 = q10;
}

/* 0 unless threads wait there, under clearly less pressure than ours. */
GLOBAL __u64 lesser_pressure(__u32 cpu, __u64 ours)
{
	__u64 theirs = fair_pressure(cpu, 0);

	return READ_ONCE(cpu_ctx(cpu)->fair.queued) && theirs < ours - ours / 4 ? theirs : 0;
}

/*
 * A thread cannot use more than its CPU, so weight on one of higher pressure than the rest goes partly to
 * waste. This finds the part that does not, and the thread's groups give the remainder to their other CPUs.
 */
GLOBAL int measure_useful_weight(__u32 cpu)
{
	__u64 ours = fair_pressure(cpu, 0), sum = 0, count = 0, q10 = Q10;
	struct fair_ctx *fair = &cpu_ctx(cpu)->fair;

	for (__u32 i = 1; i < cpu_count && i <= VICTIMS_MAX; i++) {
		__u64 theirs = lesser_pressure((cpu + i) % cpu_count, ours);

		sum += theirs;
		count += theirs != 0;
	}
	if (count)
		q10 = sum * Q10 / count / (ours | 1);
	fair->useful_q10 = (fair->useful_q10 + q10 + 1) / 2;
	return 0;
}

GLOBAL bool balance_pull(__u32 cpu, __u64 now)
{
	struct cpu_ctx *c = cpu_ctx(cpu);
	struct balance_ctx *b = &c->balance;
	__u32 first = NO_ID;

	measure_capacity(cpu, c, now);
	measure_useful_weight(cpu);
	if (c->servers.edf_count)
		return false;
	b->has_counted = false;
	b->swap_weight = c->running.busy && !c->running.served && !c->running.confined
				 ? tree_root_weight(c->running.node, c->running.weight)
				 : 0;
	bpf_repeat(VICTIMS_MAX) {
		if (!idset_step_round(&fair_backlog, &b->victim) || b->victim == first)
			break;
		first = first == NO_ID ? b->victim : first;
		if (pull_from(cpu, b->victim, now))
			return true;
	}
	if (!b->has_counted)
		b->lost_ns -= b->lost_ns / 8;
	return false;
}
