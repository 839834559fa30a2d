// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finding a CPU for a reserved thread, and such a thread for a CPU.
 *
 * No wake-up depends on this unit: ops.enqueue always queues the thread, or its server, on the thread's own
 * CPU and under that CPU's lock. What is here reads other CPUs without a lock, and only makes it run sooner.
 */
#include "units.h"

#define OFFERS_MAX 4 /* reservations that one balance looks at, so that its cost stays constant */

/* A faster CPU that is going offline seems free and takes nothing, and a thread must not bounce meanwhile. */
#define GIVE_UP_GAP_NS NS_PER_MS

#define TURN_LEAD_NS NS_PER_MS /* a smaller lead is not worth two migrations */

PRIVATE struct idset reserved_backlog;

/* What draws a thread to one of its reservation's CPUs, from the least to the most important. */
enum appeal {
	APPEAL_ALLOWED = 1,
	APPEAL_CACHE_HOT = 2,
	APPEAL_IN_BUDGET = 4,
	APPEAL_FREE = 8,        /* of its siblings */
	APPEAL_RIGHT_KIND = 16, /* slow, unless the job needs a fast one */
	APPEAL_RUNS_NOW = 32,
};

INLINE bool would_run(const struct cpu_ctx *c, const struct server_view *view)
{
	if (view->tier == TIER_FAIR)
		return !c->running.busy && !c->incoming && !c->fair_waits && !c->servers.edf_count &&
		       !c->servers.fair_count;
	return view->key < c->servers.edf_first;
}

/*
 * Where a job has more threads than fast CPUs they take turns on those, or the ones on slow CPUs would end
 * long after the rest. A CPU that is kicked takes the first waiting sibling in place of its own thread.
 */
INLINE bool runs_sibling_ahead(__u32 cpu, __u32 id, __u64 job_cycles, __u64 now)
{
	const struct running *running = &cpu_ctx(cpu)->running;

	return running->served && running->works_for.id == id &&
	       running->job_cycles + cycles_in(sub_sat(now, running->charged_ns), running->counted_khz) >
		       job_cycles + cycles_in(TURN_LEAD_NS, running->counted_khz);
}

GLOBAL __u32 appeal_of(__u32 id, __u32 index, __s32 prev_cpu, __u64 job_cycles, __u64 now)
{
	const struct reservation_plan *plan = reservation_plan(id);
	const struct placement *placement = &plan->placement;
	__u32 cpu = placement->servers[mask_index(index, GRACE_SERVERS_MAX)].cpu;
	bool needs_fast =
		!plan->speed.class_count || reservation_ctx(id)->job.want_khz > placement->slow_top_khz;
	bool fast = index < placement->fast_count;
	struct server_view view;

	if (cpu >= cpu_count || cpu_ctx(cpu)->offline || cpu_is_taken(cpu))
		return 0;
	server_view(cpu, id, now, &view);
	return APPEAL_ALLOWED | (cpu == (__u32)prev_cpu ? APPEAL_CACHE_HOT : 0) |
	       (view.tier == TIER_RESERVED ? APPEAL_IN_BUDGET : 0) |
	       (fast == needs_fast ? APPEAL_RIGHT_KIND : 0) |
	       (would_run(cpu_ctx(cpu), &view) ? APPEAL_RUNS_NOW | APPEAL_FREE : 0) |
	       (fast && needs_fast && runs_sibling_ahead(cpu, id, job_cycles, now) ? APPEAL_RUNS_NOW : 0);
}

INLINE void choose_server(struct task_struct *p, __u32 id, __u64 now, struct choice *best)
{
	const struct placement *placement = &reservation_plan(id)->placement;
	const struct task_ctx *t = placement->fast_count ? task_ctx(p) : NULL;
	__u64 job_cycles = t ? task_job_cycles(t) : 0;
	__u32 i;

	*best = (struct choice){ 0 };
	bpf_for(i, 0, min_u64(placement->count, GRACE_SERVERS_MAX)) {
		__u32 cpu = placement->servers[mask_index(i, GRACE_SERVERS_MAX)].cpu;

		if (may_use_cpu(p, cpu))
			choice_offer(best, cpu, appeal_of(id, i, cpu_of(p), job_cycles, now));
	}
}

/* A server that would run it now, or else an idle CPU, or else the server at which it is best to wait. */
GLOBAL __s32 place_member(struct task_struct *p TRUSTED, __u32 id, __s32 prev_cpu, __u64 wake_flags)
{
	struct choice best;
	bool idle = false;
	__s32 cpu;

	choose_server(p, id, bpf_ktime_get_ns(), &best);
	if (best.appeal & APPEAL_RUNS_NOW) {
		scx_bpf_test_and_clear_cpu_idle(best.cpu);
		return best.cpu;
	}
	cpu = scx_bpf_select_cpu_dfl(p, prev_cpu, wake_flags, &idle);
	return idle || !best.appeal ? cpu : (__s32)best.cpu;
}

/*
 * Only ever a kick: an insertion into another CPU's local queue ejects us if the thread may not run there by
 * the time that it lands. The kick's interrupt is sent after the caller's insertion has landed.
 */
INLINE void summon(__u32 cpu, __u32 id)
{
	server_post(cpu, id);
	store_release(cpu_ctx(cpu)->kicked, true);
	scx_bpf_kick_cpu(cpu, SCX_KICK_PREEMPT);
}

/* Every server is posted, so that the first to be free takes the thread. Only one is interrupted for it. */
INLINE void offer(struct task_struct *p, __u32 id, __u64 now)
{
	const struct placement *placement = &reservation_plan(id)->placement;
	struct choice best;
	__s32 cpu;
	__u32 i;

	choose_server(p, id, now, &best);
	cpu = best.appeal & APPEAL_RUNS_NOW ? (__s32)best.cpu : scx_bpf_pick_idle_cpu(p->cpus_ptr, 0);
	bpf_for(i, 0, min_u64(placement->count, GRACE_SERVERS_MAX))
		server_post(placement->servers[mask_index(i, GRACE_SERVERS_MAX)].cpu, id);
	if (cpu >= 0)
		summon(cpu, id);
}

GLOBAL int place_offer(struct task_struct *p TRUSTED, __u32 id, __u64 now)
{
	idset_add(&reserved_backlog, id);
	if (p->nr_cpus_allowed > 1 && cpu_count > 1)
		offer(p, id, now);
	return 0;
}

GLOBAL int place_offer_first(__u32 id, __u64 now)
{
	struct task_struct *first =
		cpu_count > 1 && reservation_queued(id) ? dsq_peek(reservation_dsq(id)) : NULL;

	if (first)
		offer(first, id, now);
	return 0;
}

INLINE bool is_faster(__u32 cpu, __u32 other)
{
	return is_faster_kind(freq_table_top_khz(&cpu_plan(cpu)->freqs),
			      freq_table_top_khz(&cpu_plan(other)->freqs));
}

/* Returns NO_ID if there is none. */
INLINE __u32 faster_free_cpu(struct task_struct *p, __u32 cpu, __u32 id, __u64 now)
{
	struct choice best;

	choose_server(p, id, now, &best);
	return best.appeal & APPEAL_RUNS_NOW && is_faster(best.cpu, cpu) ? best.cpu : NO_ID;
}

GLOBAL bool place_should_leave(struct task_struct *p TRUSTED, __u32 cpu, __u32 id, __u64 now)
{
	return now > cpu_ctx(cpu)->gave_up_ns + GIVE_UP_GAP_NS && faster_free_cpu(p, cpu, id, now) != NO_ID;
}

/*
 * If the first thread should run on a faster CPU, this kicks that one and takes nothing. Otherwise a CPU that
 * has just given a thread up would take it straight back.
 */
GLOBAL bool place_take(__u32 cpu, __u32 id, __u64 now)
{
	struct task_struct *first;
	__u32 faster;

	if (!reservation_queued(id))
		return false;
	first = place_is_too_slow(cpu, id) ? dsq_peek(reservation_dsq(id)) : NULL;
	faster = first ? faster_free_cpu(first, cpu, id, now) : NO_ID;
	if (faster == NO_ID)
		return dsq_move_to_local(reservation_dsq(id));
	summon(faster, id);
	return false;
}

/* This CPU has run out of the reservation's threads, and a sibling on a slower one may want it. */
GLOBAL int place_recall_misfit(__u32 cpu, __u32 id)
{
	const struct placement *placement = &reservation_plan(id)->placement;

	for (__u32 i = 0; i < GRACE_SERVERS_MAX && i < placement->count; i++) {
		__u32 other = placement->servers[i].cpu;
		const struct running *running = &cpu_ctx(other)->running;

		if (other < cpu_count && running->misfit && running->works_for.id == id &&
		    is_faster(cpu, other)) {
			scx_bpf_kick_cpu(other, SCX_KICK_PREEMPT);
			break;
		}
	}
	return 0;
}

/* Removing first and testing after cannot drop a reservation for which another CPU is queueing a thread. */
GLOBAL bool place_has_backlog(__u32 id)
{
	if (reservation_queued(id))
		return true;
	idset_remove(&reserved_backlog, id);
	if (!reservation_queued(id))
		return false;
	idset_add(&reserved_backlog, id);
	return true;
}

GLOBAL bool place_steal(__u32 cpu, __u64 now)
{
	__u32 id = NO_ID;

	bpf_repeat(IDS_MAX) {
		if (!idset_step(&reserved_backlog, &id))
			break;
		if (place_has_backlog(id) && place_take(cpu, id, now))
			return true;
	}
	return false;
}

GLOBAL int place_offer_again(__u32 cpu, __u64 now)
{
	__u32 *cursor = &cpu_ctx(cpu)->offer_cursor, first = NO_ID;

	for (int n = 0; n < OFFERS_MAX && idset_step_round(&reserved_backlog, cursor) && *cursor != first;
	     n++) {
		first = n ? first : *cursor;
		if (place_has_backlog(*cursor))
			place_offer_first(*cursor, now);
	}
	return 0;
}
