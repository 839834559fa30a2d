// SPDX-License-Identifier: GPL-2.0-only
/* A CPU's running thread: charging it for the time gone, and setting the next speed and alarm. */
#include "units.h"

#define RESERVED_SLICE_NS (20 * NS_PER_MS) /* only a backstop: alarms end a reserved thread's turn */

/* A shorter idle keeps the speed, and saves two switches. */
#define IDLE_LINGER_NS (2 * NS_PER_MS)
/* An unreserved loop idles for about a quarter of its period at any load, so this covers 24 frames a second.
 */
#define LOOP_LINGER_NS (12 * NS_PER_MS)

/* For work that no job paces: by the CPU's history, or by that of the threads that it has now. */
INLINE __u64 fair_wants_khz(__u32 cpu, __u64 running_util)
{
	const struct cpu_ctx *c = cpu_ctx(cpu);
	__u64 util = running_util + (c->fair.unthrottle_ns == NEVER ? READ_ONCE(c->fair.queued_util) : 0);

	if (settings.pacing == PACE_TOP)
		return ~0U;
	return min_u64(util_khz(max_u64(util, c->fair_util.average), settings.fastest_top_khz),
		       cpu_plan(cpu)->fair_cap_khz);
}

/* Work that has no job to pace it by goes at the best-effort speed. */
INLINE bool is_paced(const struct running *running)
{
	return running->served && job_is_open(&reservation_ctx(running->works_for.id)->job);
}

INLINE __u64 uncharged_ns(const struct running *running, __u64 now)
{
	return min_u64(sub_sat(now, running->charged_ns), CHARGE_MAX_NS);
}

GLOBAL __u64 run_charge_cpu(__u32 cpu, __u64 now)
{
	struct cpu_stats *stats = cpu_stats(cpu);
	struct cpu_ctx *c = cpu_ctx(cpu);
	struct running *running = &c->running;
	__u64 ns = uncharged_ns(running, now), cycles = cycles_of_last(cpu, now, ns);
	bool paced = is_paced(running), fair = running->busy && running->tier == TIER_FAIR;

	running->charged_ns = now;
	running->charged_cycles = cycles;
	if (cpu_plan(cpu)->sibling != cpu)
		running->charged_cycles = cycles_beside_sibling(cpu, now, ns, cycles);
	if (running->busy)
		stats->busy_ns[mask_index(c->speed.bin, SPEED_BINS)] += ns;
	if (settings.tracing && cpu_plan(cpu)->counted)
		cycles_trace(cpu, now - ns);
	if (cpu_plan(cpu)->server_count || c->servers.edf_count || c->turn.owed)
		turn_charge(cpu, ns, fair);
	if (fair && running->sounds)
		turn_charge_sound(cpu, ns, now);
	if (stall_backlog && fair)
		c->fair.rescue_lead_ns = clamp_s64(c->fair.rescue_lead_ns + (running->rescued ? ns : -ns),
						   -(__s64)FAIR_SLICE_NS, FAIR_SLICE_NS);
	if (running->busy && (c->fair_waits || !paced))
		util_work(&c->fair_util, ns_for(cycles, settings.fastest_top_khz), now);
	else
		util_rest(&c->fair_util, now);
	if (running->busy && !fair && cpu_count > 1)
		util_work(&c->reserved_util, ns, now);
	if (fair && !paced) {
		stats->fair_nj += ns * c->speed.mw / 1000;
		stats->fair_ns += ns;
	} else if (running->busy) {
		stats->reserved_nj += ns * c->speed.mw / 1000;
	}
	return cycles;
}

struct usage {
	__u64 ns, cycles, nj;
	__u64 group_vtime; /* its group's at the root, now that it has paid */
};

/* Takes this CPU's part out of the reservation that it has been running. */
INLINE void withdraw(struct running *running, struct job_change *change)
{
	change->running = -1;
	change->rate_khz = -(__s64)running->counted_khz;
	running->counted_khz = running->works_for.generation = 0;
	running->served = running->misfit = false;
}

INLINE void charge_reservation(struct task_ctx *t, __u32 cpu, __u64 now, enum charge charge,
			       const struct usage *used)
{
	struct running *running = &cpu_ctx(cpu)->running;
	struct job_change change = { .ref = running->works_for,
				     .cycles = used->cycles - cycles_in(used->ns, running->counted_khz),
				     .nj = used->nj };

	if (running->served) {
		bool fair = running->tier == TIER_FAIR;
		/* However many spent servers a group has, they share its weight. */
		__u64 vtime =
			max_u64(running->vtime + vtime_of(used->ns, running->weight | 1), used->group_vtime);

		server_debit(cpu, change.ref.id, fair ? 0 : used->cycles, fair ? vtime : 0);
		/* A probe is only a loan: a program that turns out to have no period pays it back. */
		if (reservation_plan(change.ref.id)->jobs_from == JOBS_PROBING)
			t->vtime = max_u64(t->vtime, node_at(t->node)->floor) +
				   vtime_of(used->ns, t->weight | 1);
	}
	t->job_cycles = running->job_cycles = task_job_cycles(t) + used->cycles;
	t->job_begin_ns = reservation_ctx(change.ref.id)->job.begin_ns;
	if (t->wake_index && reservation_plan(change.ref.id)->jobs_from != JOBS_FROM_PAGE)
		observe_charge(t, used->cycles);
	if (charge != CHARGE_GOES_ON)
		withdraw(running, &change);
	if (charge == CHARGE_SLEEPS && ref_equal(t->works_for, change.ref)) {
		change.runnable = -1;
		t->works_for.generation = t->wake_index = 0;
	}
	job_update(&change, now);
}

/* Returns the virtual time of its group at the root. */
INLINE __u64 charge_vtime(struct task_ctx *t, __u32 cpu, __u64 ns)
{
	const struct cpu_ctx *c = cpu_ctx(cpu);
	struct node *node = node_at(t->node);

	if (!c->running.served) {
		/* Among its siblings, a brief waker is owed its part of the whole CPU, and not just of what
		 * reservations leave. Its groups pay in full, so no user gains by it. */
		__u64 own_ns =
			c->reserved_waits && turn_fits(cpu, t) ? ns * settings.fair_share_q10 / Q10 : ns;

		t->vtime += vtime_of(own_ns, t->weight | 1);
		node_raise_floor(node, own_ns);
	}
	return node->depth ? fair_charge_groups(t->node, ns, c->running.served) : 0;
}

GLOBAL int run_charge(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __u64 now,
		      enum charge charge)
{
	__u32 cpu = cpu_of(p);
	struct cpu_ctx *c = cpu_ctx(cpu);
	struct running *running = &c->running;
	struct usage used = { .ns = uncharged_ns(running, now) };
	bool paced = is_paced(running);
	__u64 cycles = run_charge_cpu(cpu, now);

	used.cycles = running->charged_cycles;
	used.nj = used.ns * c->speed.mw / 1000;
	if (!paced) {
		__u64 busy_ns = ns_for(cycles, settings.fastest_top_khz);

		util_work(&t->util, busy_ns, now);
		t->burst_ns += busy_ns;
		/* As in schedutil, the time for which another thread has waited counts too. */
		if (c->fair_waits || c->incoming)
			util_raise(&c->fair_util, busy_ns);
	}
	if (running->tier == TIER_FAIR)
		used.group_vtime = charge_vtime(t, cpu, used.ns);
	if (node_at(t->node)->limited)
		quota_charge(t->node, used.ns, now);
	if (running->works_for.generation)
		charge_reservation(t, cpu, now, charge, &used);
	if (charge != CHARGE_GOES_ON) {
		set_busy(c, now, false);
		running->stopped_ns = now;
	}
	return 0;
}

/* Throttled threads are queued too, and are not waiting for the CPU. */
INLINE bool has_queued(__u32 cpu)
{
	const struct fair_ctx *fair = &cpu_ctx(cpu)->fair;
	const struct node *root = node_at(root_of(cpu));

	return READ_ONCE(fair->queued) && (fair->unthrottle_ns == NEVER || root->queued || root->first);
}

GLOBAL int run_count_waiters(__u32 cpu)
{
	struct cpu_ctx *c = cpu_ctx(cpu);
	const struct running *running = &c->running;
	bool own_alone = running->served && !reservation_queued(running->works_for.id);

	c->reserved_waits = c->servers.edf_count > (own_alone && running->tier != TIER_FAIR);
	c->fair_waits = has_queued(cpu) ||
			c->servers.fair_count > (own_alone && running->tier == TIER_FAIR) ||
			(stall_backlog && scx_bpf_dsq_nr_queued(STALLED_DSQ) > 0);
	return 0;
}

/* When best effort must give the CPU back. */
INLINE __u64 fair_turn_end_ns(const struct cpu_ctx *c, __u64 now)
{
	__u64 at_ns = c->running.rescued ? now + stall_slice_ns : c->servers.renewal_ns;
	/* The switch itself may use up a turn. Whoever was picked for it must not spend the brief wakers'. */
	__s64 credit_ns = c->turn.owed || c->turn.was_owed ? c->turn.credit_ns : c->turn.brief_credit_ns;

	/* Other sound waits in the local queue. */
	if ((c->running.sounds && (c->reserved_waits || c->fair_waits)) ||
	    (c->turn.sound_leads && scx_bpf_dsq_nr_queued(SCX_DSQ_LOCAL) > 0))
		return min_u64(at_ns, now + SOUND_TURN_NS);
	if (c->reserved_waits)
		at_ns = min_u64(at_ns, now + clamp_s64(credit_ns, 0, FAIR_SLICE_NS));
	return at_ns;
}

/* In active mode a waiting job's floor stays on by itself, and to ask for its speed would lift its cap. */
INLINE bool keeps_job_speed(__u32 cpu)
{
	return cpu_ctx(cpu)->reserved_waits && cpu_plan(cpu)->backend != BACKEND_LIMITS;
}

/* Between two jobs, a dip below their least speed would save nothing, and cost two switches. */
INLINE __u64 rest_khz(__u32 cpu)
{
	const struct cpu_plan *plan = cpu_plan(cpu);

	return plan->server_count ? reservation_plan(plan->neighbours[0].id)->speed.classes[0].least_khz : 0;
}

INLINE void run_fair(__u32 cpu, struct cpu_ctx *c, __u64 now)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	__u64 khz = fair_wants_khz(cpu, c->running.util), at_ns = fair_turn_end_ns(c, now);

	/* A turn is counted in time, so the thread goes fast enough to fit in best effort's share. */
	if (c->reserved_waits) {
		__u64 fitting_khz = util_khz(c->running.util, settings.fastest_top_khz) * Q10 /
				    (settings.fair_share_q10 | 1);

		khz = max_u64(khz, min_u64(fitting_khz, plan->fair_cap_khz));
	}
	/* It never slows down: schedutil could not switch down and up again within a turn. */
	if (keeps_job_speed(cpu))
		khz = max_u64(khz, c->speed.rate_khz);
	/* If the request is dropped, the end of the slice is soon enough to ask again. */
	if (!c->speed.settled || khz < c->speed.rate_khz || c->speed.freq_index + 1 < plan->freqs.count ||
	    !c->speed.top_since_ns)
		speed_set(cpu, now, 0, khz);
	if (at_ns != NEVER || c->alarm_ns)
		alarm_set(cpu, now, at_ns);
}

/* Sets the speed for a server's thread. Returns when to look at it again. */
GLOBAL __u64 set_pace(__u32 cpu, __u64 now, struct job_change *change NONNULL)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	struct cpu_ctx *c = cpu_ctx(cpu);
	__u64 khz = fair_wants_khz(cpu, is_paced(&c->running) ? 0 : c->running.util), retry_ns;
	__u32 id = change->ref.id;
	struct job_pace pace;

	if (!is_paced(&c->running))
		return speed_set(cpu, now, 0,
				 max_u64(khz, keeps_job_speed(cpu) ? plan->uniform_khz : rest_khz(cpu)));
	pace_job(cpu, id, now, &pace);
	change->is_paced = true;
	change->want_khz = pace.mean_khz > settings.slowest_top_khz ? pace.mean_khz : 0;
	c->running.misfit = change->want_khz > freq_table_top_khz(&plan->freqs);
	/* A quota is counted in time, and a slow job would spend it sooner. */
	if (quota_holds_back(c->running.node, now))
		pace.khz = ~0U;
	retry_ns = speed_set(cpu, now, pace.khz, c->fair_waits ? khz : 0);

	/* On CPUs of two kinds the critical path goes at their mean speed, and not at ours. */
	khz = reservation_plan(id)->placement.fast_count ? pace.mean_khz : work_khz(c);
	return min_u64(retry_ns, now + ns_for(pace.for_cycles, khz) + 1);
}

/* Notes the running server's tier. */
GLOBAL int read_server(__u32 cpu, __u32 id, __u64 now)
{
	struct cpu_ctx *c = cpu_ctx(cpu);
	struct running *running = &c->running;

	server_view(cpu, id, now, &running->server);
	running->tier = running->server.tier;
	running->vtime = running->server.key;
	return 0;
}

/* When the running server may lose the CPU. */
INLINE __u64 server_turn_end_ns(__u32 cpu, const struct cpu_ctx *c, __u64 now)
{
	const struct server_view *server = &c->running.server;
	__u64 at_ns = min_u64(server->deadline_ns, c->servers.renewal_ns);

	if (server->tier == TIER_FAIR)
		return fair_turn_end_ns(c, now);
	/* With nobody waiting, only the end of its allowance matters: past that it runs up a debt. */
	if (!c->fair_waits && !c->reserved_waits)
		return is_paced(&c->running) ? now + ns_for(server->left_cycles, work_khz(c)) + 1 : NEVER;
	if (c->fair_waits)
		at_ns = min_u64(at_ns, now + turn_due_in_ns(cpu));
	return min_u64(at_ns, now + ns_for(server->tier_cycles, work_khz(c)) + 1);
}

/* Has ops.dispatch run by at_ns, or sooner if the server's turn may end. Returns the slice. */
GLOBAL __u64 time_server(__u32 cpu, __u64 now, __u64 at_ns)
{
	struct cpu_ctx *c = cpu_ctx(cpu);
	const struct running *running = &c->running;
	__u64 slice_ns = RESERVED_SLICE_NS;

	/* A short slice lets siblings take turns, and a misfit look for a faster CPU. */
	if (running->tier == TIER_FAIR || !is_paced(running) || running->misfit ||
	    reservation_queued(running->works_for.id))
		slice_ns = FAIR_SLICE_NS;

	/* Most jobs end before a distant alarm, so it is left to the last tick before it to set one. */
	at_ns = min_u64(at_ns, server_turn_end_ns(cpu, c, now));
	if (at_ns > now + settings.tick_ns * 7 / 4) {
		c->alarm_ns = 0;
		return min_u64(at_ns - now - settings.tick_ns * 3 / 2, slice_ns);
	}
	alarm_set(cpu, now, at_ns);
	return slice_ns;
}

/* A spent server has the weight that its thread would. A niced one must not hold up the others, though. */
GLOBAL int weigh_server(const struct task_ctx *t NONNULL, __u32 cpu)
{
	struct running *running = &cpu_ctx(cpu)->running;

	running->weight = tree_root_weight(t->node, max_u64(t->weight, WEIGHT_DEFAULT));
	node_advance(node_at(root_of(cpu)), running->vtime, running->weight);
	return 0;
}

INLINE void run_unserved(struct task_ctx *t NONNULL, __u32 cpu, __u64 now)
{
	struct cpu_ctx *c = cpu_ctx(cpu);

	fair_start(t, c->fair.in_turn);
	c->running.tier = TIER_FAIR;
	c->running.vtime = t->vtime;
	c->running.weight = t->weight;
	if (c->reserved_waits || c->fair_waits || c->servers.edf_count || c->servers.fair_count ||
	    stall_backlog)
		run_count_waiters(cpu);
	run_fair(cpu, c, now);
}

/* Tells the reservation of this CPU's speed, and of anything else in `change`, if there is news. */
INLINE void count_speed(struct cpu_ctx *c, __u64 now, struct job_change *change)
{
	change->rate_khz = (__s64)work_khz(c) - c->running.counted_khz;
	c->running.counted_khz += change->rate_khz;
	if (change->running || change->rate_khz ||
	    (change->is_paced && change->want_khz != reservation_ctx(change->ref.id)->job.want_khz))
		job_update(change, now);
}

GLOBAL __u64 run_begin_job(__u32 cpu, __u64 now)
{
	struct job_change change = { .ref = cpu_ctx(cpu)->running.works_for };
	__u64 slice_ns;

	job_update(&change, now);
	slice_ns = time_server(cpu, now, set_pace(cpu, now, &change));
	count_speed(cpu_ctx(cpu), now, &change);
	return slice_ns;
}

GLOBAL __u64 run_for_reservation(struct task_ctx *t NONNULL, __u32 cpu, __u64 now, bool served)
{
	struct cpu_ctx *c = cpu_ctx(cpu);
	struct running *running = &c->running;
	struct job_change change = { .ref = t->works_for, .running = !running->works_for.generation };
	__u64 slice_ns = FAIR_SLICE_NS;

	running->works_for = t->works_for;
	running->misfit = false;
	running->job_cycles = task_job_cycles(t);
	if (served) {
		run_count_waiters(cpu);
		if (running->tier == TIER_FAIR)
			weigh_server(t, cpu);
		slice_ns = time_server(cpu, now, set_pace(cpu, now, &change));
	}
	count_speed(c, now, &change);
	return slice_ns;
}

/* The running thread has changed reservations. */
GLOBAL int leave_reservation(__u32 cpu, __u64 now)
{
	struct running *running = &cpu_ctx(cpu)->running;
	struct job_change change = { .ref = running->works_for };

	withdraw(running, &change);
	job_update(&change, now);
	return 0;
}

GLOBAL int run_thread(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __u64 now, bool served)
{
	__u32 cpu = cpu_of(p);
	struct running *running = &cpu_ctx(cpu)->running;
	const struct node *node = node_at(t->node);

	if (running->works_for.generation && !ref_equal(running->works_for, t->works_for))
		leave_reservation(cpu, now);
	if (served)
		read_server(cpu, t->works_for.id, now);
	/* Its weight and group need no test: a change of those passes through ops.enqueue or ops.stopping. */
	if (served || !t->joined || node->cpu != cpu ||
	    (node->depth && (node->state == NODE_EMPTY || now >= node->refresh_ns)))
		fair_enter(p, t, now, !served || running->tier == TIER_FAIR);
	set_busy(cpu_ctx(cpu), now, true);
	running->served = served;
	running->sounds = !served && turn_admits_sound(cpu, t, now);
	running->node = t->node;
	running->util = util_expected(&t->util);
	if (!served)
		run_unserved(t, cpu, now);
	set_slice(p, t->works_for.generation ? run_for_reservation(t, cpu, now, served) : FAIR_SLICE_NS);
	cpu_ctx(cpu)->fair.in_turn = false;
	return 0;
}

/*
 * A request for a frequency stands until the next, and binds all CPUs that share it, so an idle CPU lowers
 * its own. Hardware that takes performance levels ignores those of idle CPUs.
 */
GLOBAL int run_idle(__u32 cpu, __u64 now)
{
	struct cpu_ctx *c = cpu_ctx(cpu);
	__u64 loop_ns = settings.has_reservations ? 0 : min_u64(2 * c->running.last_burst_ns, LOOP_LINGER_NS);
	__u64 linger_ns = max_u64(loop_ns, IDLE_LINGER_NS), at_ns = NEVER;
	bool lingers = now < c->running.stopped_ns + linger_ns, at_top = settings.pacing == PACE_TOP;

	run_count_waiters(cpu);
	run_charge_cpu(cpu, now);
	c->speed.top_since_ns = 0;
	if (cpu_plan(cpu)->backend != BACKEND_SCHEDUTIL)
		return alarm_set_by(cpu, now, c->fair.unthrottle_ns);
	if (!lingers || settings.has_reservations)
		at_ns = speed_set(cpu, now, 0,
				  max_u64(lingers || at_top ? fair_wants_khz(cpu, 0) : 0, rest_khz(cpu)));
	if (lingers && !at_top &&
	    c->speed.freq_index > freq_table_index(&cpu_plan(cpu)->freqs, rest_khz(cpu)))
		at_ns = c->running.stopped_ns + linger_ns;
	return alarm_set_by(cpu, now, min_u64(at_ns, c->fair.unthrottle_ns));
}
