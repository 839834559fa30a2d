// SPDX-License-Identifier: GPL-2.0-only
/* Where a runnable thread waits, and whether it preempts the one that has its CPU. */
#include "units.h"

/* A waker that is next on its own CPU skips the queues and ops.dispatch. */
INLINE void direct_dispatch(struct task_struct *p, struct cpu_ctx *c, __u64 flags)
{
	c->incoming = true;
	c->turn.sound_leads = false;
	dsq_insert(p, SCX_DSQ_LOCAL, FAIR_SLICE_NS, flags);
}

/* Whether a server that has just been queued would be picked now. */
INLINE bool is_next(const struct cpu_ctx *c, __u32 id, enum tier tier)
{
	if (tier == TIER_FAIR)
		return !c->running.busy && !c->servers.edf_count && !c->fair_waits;
	if (c->running.busy && c->running.tier == TIER_FAIR && c->turn.owed && c->reserved_waits)
		return false;
	return heap_entry_id(c->servers.edf_first) == id;
}

/*
 * Where the driver cannot switch at once, a request wakes schedutil's own deadline thread, which preempts us
 * for microseconds. Moving away from that would lose the CPU whose speed has just been set.
 */
INLINE bool yields_to_schedutil(__u32 cpu, const struct cpu_ctx *c, __u64 now)
{
	return now < c->speed.asked_ns + HANDOVER_NS && now > c->gave_up_ns + HANDOVER_NS && !c->incoming &&
	       rq_has_deadline_task(cpu);
}

GLOBAL int enqueue_served(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __u64 flags, __u64 now)
{
	__u32 cpu = cpu_of(p), id = t->works_for.id, tier = server_enqueue(cpu, id, now);
	struct cpu_ctx *c = cpu_ctx(cpu);
	bool woken = flags & SCX_ENQ_WAKEUP;

	if (t->joined)
		fair_leave(t, cpu);
	if (woken && !c->incoming && is_next(c, id, tier) && !(cpu_count > 1 && cpu_is_taken(cpu))) {
		bool spares = helper_spares_waker(cpu, id, now);

		/* The waker runs on until the alarm. Its slice must outlast the next tick, which debits all
		 * the time since the last one, or that would preempt it sooner. */
		if (spares) {
			set_slice(bpf_get_current_task_btf(), settings.tick_ns + FAIR_SLICE_NS);
			alarm_set(cpu, now, now + HANDOVER_NS);
		}
		direct_dispatch(p, c, spares ? 0 : SCX_ENQ_PREEMPT);
		return 0;
	}

	/* Among one reservation's threads, the one that has just woken is likely the short and urgent one. */
	t->waits_in = WAITS_IN_RESERVATION;
	__sync_fetch_and_add(&reservation_counters(id)->queued, 1);
	dsq_insert(p, reservation_dsq(id), FAIR_SLICE_NS, woken ? ENQ_HEAD : 0);
	*(tier == TIER_FAIR ? &c->fair_waits : &c->reserved_waits) = true;
	/* The running thread may be outranked, and if not, its budget now needs timing. */
	if (c->incoming && woken)
		store_release(c->kicked, true);
	if (c->running.busy || (flags & SCX_ENQ_LAST))
		scx_bpf_kick_cpu(cpu, SCX_KICK_PREEMPT);
	if (!woken && yields_to_schedutil(cpu, c, now)) {
		idset_add(&reserved_backlog, id);
		return 0;
	}
	return place_offer(p, id, now);
}

enum entry {
	ENTRY_QUEUES,
	ENTRY_FOLLOWS,
	ENTRY_PREEMPTS,
};

/*
 * A thread that wakes another and then sleeps, as in a pipeline, is better left to finish. It is preempted
 * anyway for a waker that needs under half as long, or if it weighs so little that it is already far past its
 * share.
 */
INLINE bool should_finish(const struct cpu_ctx *c, const struct task_ctx *t, __s64 lead, __u64 now)
{
	const struct running *running = &c->running;
	__u64 ns = now - running->started_ns;

	if (!running->bursty || lead < -4 * (__s64)SLICE_VTIME)
		return false;
	return ns < HANDOVER_NS ||
	       2 * t->last_burst_ns > max_u64(ns * c->speed.rate_khz / (settings.fastest_top_khz | 1),
					      running->last_burst_ns);
}

INLINE enum entry entry_of_waker(const struct task_struct *p, const struct task_ctx *t, __u32 cpu, __u64 now)
{
	const struct cpu_ctx *c = cpu_ctx(cpu);
	const struct running *running = &c->running;
	bool alone = !c->fair_waits && !c->reserved_waits && now < c->fair.unthrottle_ns;
	__s64 lead;

	if (!running->busy)
		return t->to_idle || (alone && p->nr_cpus_allowed == 1) ? ENTRY_PREEMPTS : ENTRY_QUEUES;
	if (running->tier != TIER_FAIR)
		return ENTRY_QUEUES;
	lead = fair_lead(t, cpu, now);
	if (lead < 0 && p->policy != SCHED_BATCH && !should_finish(c, t, lead, now))
		return ENTRY_PREEMPTS;
	/* If the running thread turns real-time, nothing can leave the local queue, and this kworker may be
	 * the watchdog's. */
	if (p->flags & PF_KTHREAD && p->nr_cpus_allowed > 1)
		return ENTRY_QUEUES;
	/* It is next anyway, behind a thread that will soon sleep and may have a slice of credit. */
	return running->bursty && alone && !t->to_idle && lead < 2 * (__s64)SLICE_VTIME ? ENTRY_FOLLOWS
											: ENTRY_QUEUES;
}

/* Whether it should soon sleep again. Whatever they did last, a CPU's own kernel thread can go nowhere
 * else, and sound that has yet to be discovered cannot wait. */
INLINE bool is_brief(const struct task_struct *p, const struct task_ctx *t, __u32 cpu, __u64 now)
{
	if (!cpu_plan(cpu)->server_count)
		return false;
	if ((p->flags & PF_KTHREAD && p->nr_cpus_allowed == 1) || t->sound_ns == now)
		return t->burst_ns < cpu_plan(cpu)->fair_quantum_ns;
	return turn_fits(cpu, t) && fair_is_due(t);
}

/*
 * Sound that has yet to be discovered goes ahead of everything, since a reserved burst or another thread's
 * slice may outlast its quantum. Returns whether it has been queued.
 */
GLOBAL bool sound_cut_in(struct task_struct *p TRUSTED, const struct task_ctx *t NONNULL, __u64 flags,
			 __u64 now)
{
	__u32 cpu = cpu_of(p);
	struct cpu_ctx *c = cpu_ctx(cpu);
	bool displaced = !(flags & SCX_ENQ_WAKEUP), follows = displaced && c->turn.sound_leads;

	if (!turn_admits_sound(cpu, t, now) || flags & SCX_ENQ_LAST)
		return false;
	/* No other CPU could take it from the local queue while a real-time task has this one. */
	if (cpu_count > 1 && (cpu_is_taken(cpu) || (displaced && !follows && !c->incoming)))
		return false;
	/* The thread that was picked in its place must make way, unless that is sound too. */
	if (displaced && !follows)
		store_release(c->kicked, true);
	direct_dispatch(p, c, follows ? 0 : SCX_ENQ_PREEMPT);
	c->turn.sound_leads = true;
	return true;
}

GLOBAL int enqueue_fair(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __u64 flags, __u64 now)
{
	__u32 cpu = cpu_of(p);
	struct cpu_ctx *c = cpu_ctx(cpu);
	bool behind_reserved = c->running.busy && c->running.tier != TIER_FAIR, held_back;

	if (alarm_rings_in(cpu, p) && alarm_cut_in(p, flags, now))
		return 0;
	fair_enter(p, t, now, true);
	held_back = quota_holds_back(t->node, now);
	if (t->sound_ns && !held_back && sound_cut_in(p, t, flags, now))
		return 0;
	if ((flags & SCX_ENQ_WAKEUP || t->to_idle) && !c->incoming && !held_back) {
		enum entry entry = entry_of_waker(p, t, cpu, now);

		if (entry != ENTRY_QUEUES) {
			direct_dispatch(p, c, entry == ENTRY_PREEMPTS ? SCX_ENQ_PREEMPT : 0);
			return 0;
		}
	}
	t->is_brief = !held_back && is_brief(p, t, cpu, now);
	fair_insert(p, t, cpu);
	/* The alarm takes the thread back if the better core does not come for it. */
	if (flags & SCX_ENQ_LAST && c->fair.gives_up)
		return alarm_set(cpu, now, now + HANDOVER_NS);
	/* The first to wait behind a reserved thread needs best effort's turn timed. */
	if (flags & SCX_ENQ_LAST || (behind_reserved && (!c->fair_waits || t->is_brief)))
		scx_bpf_kick_cpu(cpu, SCX_KICK_PREEMPT);
	c->fair_waits = true;
	return held_back ? 0 : select_call_idle_cpu(p);
}
