/* SPDX-License-Identifier: GPL-2.0-only */
/* One CPU's running task: charging it for the time gone, and setting the speed and the alarm for the time to
 * come. */
#pragma once

#include "fair.h"

/* We are called every slice, so a longer gap was a suspend or a paused machine, and nobody's work. */
#define CHARGE_MAX_NS (200 * NS_PER_MS)
#define IDLE_DROP_NS (2 * NS_PER_MS)

/* Work that has no job to pace it by goes at the best-effort speed. */
INLINE bool is_paced(const struct cpu_state *c)
{
	return c->tier != TIER_FAIR && job_is_open(&task_state(c->slot - 1)->job);
}

/* Brings the CPU's own accounts up to now. Returns the cycles that its task has had since the last call. */
__noinline __u64 cpu_charge(__u32 cpu, __u64 now)
{
	struct cpu_state *c = cpu_state(cpu);
	__u64 ns = min_u64(beyond(now, c->charged_ns), CHARGE_MAX_NS), cycles = speed_cycles(cpu, c, now, ns);
	bool fair = c->busy && c->tier == TIER_FAIR;

	c->charged_ns = now;
	if (cpu_plan(cpu)->task_count || c->reserved_waits || c->fair_turn)
		fair_credit_update(c, cpu_plan(cpu), ns, fair);
	load_update(c, ns, c->busy && (c->fair_waits || !is_paced(c)) ? cycles : 0);
	if (fair) {
		c->fair_nj += ns * c->mw / 1000;
		c->fair_ns += ns;
	} else if (c->busy) {
		c->reserved_nj += ns * c->mw / 1000;
	}
	return cycles;
}

INLINE void charge(struct task_struct *p, struct thread *t, __u32 cpu, struct cpu_state *c, __u64 now)
{
	__u64 ns = min_u64(beyond(now, c->charged_ns), CHARGE_MAX_NS), cycles = cpu_charge(cpu, now);
	__u32 slot = c->slot - 1;
	bool probing = false;

	if (c->slot) {
		probing = task_plan(slot)->jobs_from == JOBS_PROBING;
		if (c->tier != TIER_FAIR)
			server_charge(&task_state(slot)->server, cycles);
		if (t->wake_index)
			adopted_charge(t, cycles);
		job_charge(slot, now, ns, cycles);
	}
	/* A probe is only a loan: a program that turns out to have no period pays it back. */
	if (c->tier == TIER_FAIR || probing)
		t->vtime += weighted_ns(p, t, ns);
}

INLINE __u64 reserved_speed_khz(__u32 cpu, struct cpu_state *c, __u64 now, __u64 *for_cycles)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	struct task_state *s = task_state(c->slot - 1);
	__u64 khz = c->fair_waits || !is_paced(c) ? load_wants_khz(c, plan) : 0;
	struct pace pace;

	*for_cycles = server_left_cycles(&s->server);
	if (!is_paced(c))
		return c->reserved_waits ? max_u64(khz, plan->uniform_khz) : khz;
	pace = (struct pace){ .khz = ladder_top_khz(&plan->ladder) };
	if (khz < pace.khz)
		reserved_pace(cpu, c->slot - 1, now, &pace);
	if (!c->reserved_waits && adopted_is_buffered(task_plan(c->slot - 1), s, now))
		pace.khz = min_u64(pace.khz, ladder_top_khz(&plan->ladder) * BUFFERED_SPEED_Q10 / Q10);
	s->want_khz = khz = max_u64(khz, pace.khz);

	/* With nobody waiting, an empty budget changes nothing yet. */
	if (!c->fair_waits && !c->reserved_waits)
		*for_cycles += s->server.budget_cycles > 0
				       ? clamp_s64(s->server.overrun_cycles, 0, GRACE_CYCLES_MAX)
				       : 0;
	if (pace.for_kcycles)
		*for_cycles = min_u64(*for_cycles, pace.for_kcycles * 1000 + 1000);
	return khz;
}

/* Returns the slice. */
INLINE __u64 run_reserved(__u32 cpu, __u64 now)
{
	struct cpu_state *c = cpu_state(cpu);
	__u64 for_cycles, khz = reserved_speed_khz(cpu, c, now, &for_cycles),
			  at_ns = speed_set(cpu, now, khz);

	/* Between jobs, a lone task is about to begin one or to sleep. Its slice, or a waker, will bring us
	 * back. */
	if (is_paced(c) || c->fair_waits || c->reserved_waits)
		at_ns = min_u64(at_ns, now + ns_for(for_cycles, c->rate_khz) + 1);
	if (c->fair_waits)
		at_ns = min_u64(at_ns, now + fair_owed_in_ns(c, cpu_plan(cpu)));
	if (c->fair_waits || c->reserved_waits)
		at_ns = min_u64(at_ns, task_state(c->slot - 1)->server.deadline_ns);
	if (now < c->reactive_until_ns)
		at_ns = min_u64(at_ns, c->reactive_until_ns);
	at_ns = min_u64(at_ns, c->sweep_ns ?: NEVER);

	/* Most jobs end before a distant alarm, so it is left to the last tick before it to set one. */
	if (at_ns > now + settings.tick_ns * 7 / 4) {
		c->timer_ns = 0;
		return min_u64(at_ns - now - settings.tick_ns * 3 / 2,
			       is_paced(c) ? RESERVED_SLICE_NS : FAIR_SLICE_NS);
	}
	alarm_set(cpu, now, at_ns);
	return RESERVED_SLICE_NS;
}

__noinline int run_fair(__u32 cpu, __u64 now)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	struct cpu_state *c = cpu_state(cpu);
	__u64 khz = load_wants_khz(c, plan), at_ns = c->sweep_ns ?: NEVER;

	if (c->reserved_waits) {
		/* Its turn is counted in time, and schedutil could not switch down and up again within it. */
		khz = max_u64(khz, c->rate_khz);
		at_ns = min_u64(at_ns, now + clamp_s64(c->fair_credit_ns, 0, FAIR_SLICE_NS));
	}
	if (c->slot) {
		const struct task_state *s = task_state(c->slot - 1);

		khz = max_u64(khz, job_is_open(&s->job) ? s->want_khz : 0);
		if (s->server.deadline_ns > now)
			at_ns = min_u64(at_ns, s->server.deadline_ns);
	}
	if (c->fair_count > FAIR_CROWD) {
		__u64 slice_ns = fair_crowded_slice_ns(c, now);

		/* Without an alarm, a slice runs on until the next tick. */
		if (slice_ns < FAIR_SLICE_NS + settings.tick_ns)
			at_ns = min_u64(at_ns, now + slice_ns);
	}

	/* The end of the slice is soon enough to ask again. */
	if (!c->settled || khz < c->rate_khz || c->rung + 1 < plan->ladder.count)
		speed_set(cpu, now, khz);
	if (at_ns != NEVER || c->timer_ns)
		alarm_set(cpu, now, at_ns);
	return 0;
}

/* The thread has the CPU from now on. */
INLINE void run(struct task_struct *p, struct thread *t, __u32 cpu, const struct standing *standing,
		__u64 now)
{
	struct cpu_state *c = cpu_state(cpu);

	c->busy = true;
	c->slot = standing->slot;
	c->tier = standing->home == cpu ? standing->tier : TIER_FAIR;
	if (c->tier == TIER_FAIR) {
		c->key = t->vtime;
		p->scx.slice = FAIR_SLICE_NS;
		run_fair(cpu, now);
	} else {
		c->key = standing->key;
		p->scx.slice = run_reserved(cpu, now);
	}
	if (c->slot && task_plan(c->slot - 1)->jobs_from == JOBS_FROM_PAGE)
		job_publish(c->slot - 1, now, c->rate_khz);
}

/* A request stands until the next, and binds every CPU that shares the speed. A short idle keeps its load's.
 */
__noinline int run_idle(__u32 cpu, __u64 now)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	struct cpu_state *c = cpu_state(cpu);
	bool lingers = now < c->stopped_ns + IDLE_DROP_NS;
	__u64 at_ns =
		speed_set(cpu, now, lingers || settings.pacing == PACE_TOP ? load_wants_khz(c, plan) : 0);

	if (lingers && c->rung && settings.pacing != PACE_TOP)
		at_ns = c->timer_ns > now && c->timer_ns <= now + IDLE_DROP_NS ? c->timer_ns
									       : now + IDLE_DROP_NS;
	return alarm_set(cpu, now, at_ns);
}
