// SPDX-License-Identifier: GPL-2.0-only
/* The speed at which a CPU should run a job, beside the other reservations that have a budget there. */
#include "units.h"

#define DWELL_MIN_US 500           /* a shorter stay at one speed saves less than the switch costs */
#define MARGIN_NS (60 * NS_PER_US) /* two of the shortest alarms */
/* A burst this short delays no one much, and a speed set for it would outlast it. */
#define BRIEF_NS (DWELL_MIN_US * NS_PER_US)

INLINE bool is_urgent(__u32 id, __u64 now)
{
	const struct speed_plan *speed = &reservation_plan(id)->speed;

	return !speed->class_count ||
	       miss_control_must_hurry(&reservation_stats(id)->control, speed->earned_q16) ||
	       now >= reservation_ctx(id)->job.due_ns;
}

INLINE __u64 with_caution(__u64 kcycles, __u64 budget_kcycles, __u64 caution_q10)
{
	return kcycles + sub_sat(budget_kcycles, kcycles) * caution_q10 / Q10;
}

/* It has not run yet, or has slept through more than a batch of its jobs. */
INLINE bool is_resting(__u32 id, __u64 now)
{
	const struct reservation_plan *plan = reservation_plan(id);
	const struct reservation_ctx *r = reservation_ctx(id);

	return r->generation != plan->generation ||
	       (!reservation_stats(id)->runnable &&
		now > (plan->queue ? r->slept_ns : r->woke_ns) +
				paused_periods(plan->queue) * plan->period_ns);
}

/* The time until a queue's oldest job is due. With none marked, that may be from when it last slept. */
INLINE __u64 queue_left_us(__u32 id, __u64 now)
{
	const struct reservation_plan *plan = reservation_plan(id);
	const struct reservation_ctx *r = reservation_ctx(id);
	__u64 due_ns = (reservation_stats(id)->runnable ? r->busy_ns : now) + plan->queue * plan->period_ns;

	if (plan->jobs_from == JOBS_FROM_PAGE && r->job.begun && r->job.begin_ns >= r->busy_ns)
		due_ns = r->job.due_ns + (r->job.end_ns ? plan->period_ns : 0);
	return sub_sat(due_ns, now) / NS_PER_US;
}

/* The speed that a reservation with a queue would want if it were alone, for p->left_us. */
GLOBAL __u64 queued_khz(__u32 id, __u64 now, struct pace *p NONNULL)
{
	const struct reservation_plan *plan = reservation_plan(id);
	const struct reservation_ctx *r = reservation_ctx(id);
	struct backlog backlog = { .depth = plan->queue,
				   .period_us = plan->period_ns / NS_PER_US,
				   .top_khz = freq_table_top_khz(&plan->placement.freqs),
				   .left_us = queue_left_us(id, now),
				   .done_kcycles = r->job.path_cycles / 1000,
				   .is_marked = plan->jobs_from == JOBS_FROM_PAGE,
				   .is_careful = reservation_stats(id)->control.credit_q16 < 0 };
	__u64 khz = queue_khz(&r->queue, &backlog);

	p->left_us = backlog.for_us;
	return khz;
}

/* Its mean demand, and up to twice that as its queue runs out. */
GLOBAL __u64 queued_neighbour_kcycles(__u32 id, __u64 now, __u64 due_ns)
{
	const struct reservation_plan *plan = reservation_plan(id);
	__u64 span_us = plan->queue * plan->period_ns / NS_PER_US | 1;
	__u64 left_us = min_u64(queue_left_us(id, now), span_us);
	__u64 kcycles = reservation_ctx(id)->queue.mean_kcycles * (2 * span_us - left_us) / span_us;

	if (is_resting(id, now))
		return 0;
	if (reservation_stats(id)->runnable && left_us < span_us / 4)
		return NEVER;
	return kcycles * (sub_sat(due_ns, now) / NS_PER_US) / (plan->period_ns / NS_PER_US | 1);
}

/*
 * The kilocycles that another reservation should take before due_ns, if each job is spread over its own
 * window: its expected work, or with caution its whole budget. NEVER if it waits and cannot afford to.
 */
GLOBAL __u64 neighbour_kcycles(const struct neighbour *neighbour NONNULL, __u64 now, __u64 due_ns,
			       __u64 caution_q10)
{
	__u32 id = neighbour->id;
	const struct reservation_plan *plan = reservation_plan(id);
	const struct reservation_stats *stats = reservation_stats(id);
	const struct reservation_ctx *r = reservation_ctx(id);
	__u64 budget = neighbour->budget_kcycles, period_ns = plan->period_ns;
	__u64 usual, expected, next_ns = r->job.due_ns, kcycles = 0;
	bool open = job_is_open(&r->job), awake = stats->runnable;

	if (is_resting(id, now))
		return 0;
	if (awake && (open ? is_urgent(id, now) : !plan->speed.class_count))
		return NEVER;
	caution_q10 = max_u64(caution_q10, miss_control_caution_q10(&stats->control));
	usual = with_caution(open ? plan->speed.mean_kcycles : job_predict_unseen(id), budget, caution_q10);
	if (awake && open) {
		expected = with_caution(r->job.predicted_kcycles, budget, caution_q10);
		kcycles = max_u64(sub_sat(expected, r->job.path_cycles / 1000), expected / 8);
	} else if (awake && r->woke_ns > r->job.end_ns) {
		/* Its job is released, but it cannot say so until it has the CPU. */
		kcycles = usual;
		next_ns = r->woke_ns + period_ns;
	}
	if (next_ns > due_ns)
		return kcycles * ((due_ns - now) / NS_PER_US) / ((next_ns - now) / NS_PER_US | 1);
	return kcycles +
	       usual * (sub_sat(due_ns, max_u64(next_ns, now)) / NS_PER_US) / (period_ns / NS_PER_US | 1);
}

GLOBAL __u64 neighbours_kcycles(__u32 cpu, __u32 id, __u64 now, __u64 caution_q10)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	__u64 sum = 0, due_ns = reservation_plan(id)->queue ? now + reservation_plan(id)->period_ns
							    : reservation_ctx(id)->job.due_ns;

	for (__u32 i = 0; i < NEIGHBOURS_MAX && i < plan->server_count; i++) {
		const struct neighbour *neighbour = &plan->neighbours[i];
		__u64 kcycles;

		if (neighbour->id == id)
			continue;
		kcycles = reservation_plan(neighbour->id)->queue
				  ? queued_neighbour_kcycles(neighbour->id, now, due_ns)
				  : neighbour_kcycles(neighbour, now, due_ns, caution_q10);
		if (kcycles == NEVER)
			return NEVER;
		sum += kcycles;
	}
	return sum;
}

/* The thesis's §5.2 and §5.3: the sum of the budgets and, if reactive, of the corrections still in force. */
GLOBAL int pace_uniform(__u32 cpu, __u64 now, struct pace *p NONNULL)
{
	const struct cpu_plan *plan = cpu_plan(cpu);
	__s64 khz = plan->uniform_khz;
	__u64 for_ns = GRACE_PERIOD_MAX_NS;

	for (__u32 i = 0; i < NEIGHBOURS_MAX && i < plan->server_count; i++) {
		const struct reservation_ctx *r = reservation_ctx(plan->neighbours[i].id);

		if (now < r->reactive_until_ns) {
			khz += r->reactive_khz;
			for_ns = min_u64(for_ns, r->reactive_until_ns - now);
		}
	}
	p->khz = clamp_s64(khz, 1, p->khz);
	p->for_kcycles = cycles_in(for_ns, p->khz) / 1000 + 1;
	return 0;
}

/* Only where it delays no other reservation. */
GLOBAL int follow_late(__u32 cpu, __u32 id, __u64 now, struct pace *p NONNULL)
{
	const struct reservation_plan *plan = reservation_plan(id);
	const struct cpu_plan *here = cpu_plan(cpu);
	const struct miss_control *control = &reservation_stats(id)->control;

	p->left_us = sub_sat(pace_late_us(plan->period_ns / NS_PER_US, plan->speed.mean_kcycles,
					  freq_table_top_khz(&plan->placement.freqs)),
			     (now - reservation_ctx(id)->job.due_ns) / NS_PER_US);
	p->caution_q10 = max_u64(miss_control_caution_q10(control), plan->speed.least_caution_q10);
	if (p->left_us && plan->speed.class_count && settings.pacing != PACE_FIXED &&
	    !miss_control_must_hurry(control, plan->speed.earned_q16) &&
	    here->server_count <= (here->neighbours[0].id == id))
		pace_late(&plan->placement.freqs, p);
	return 0;
}

/* Lowers p->khz from the top speed, and sets p->for_kcycles. */
INLINE void follow_plan(__u32 cpu, __u32 id, __u64 now, struct pace *p)
{
	const struct reservation_plan *plan = reservation_plan(id);
	const struct job *job = &reservation_ctx(id)->job;
	const struct schedule *schedule = &plan->speed.classes[mask_index(job->class, SCHEDULE_CLASSES)];
	const struct cpu_plan *here = cpu_plan(cpu);
	/* The last thread of a wide job must still wake the one that ends it. No cycles count that time. */
	__u64 margin_ns = MARGIN_NS + (plan->placement.width > 1 ? HANDOVER_NS : 0);

	p->predicted_kcycles = job->predicted_kcycles;
	p->done_kcycles = job->path_cycles / 1000;
	if (now >= job->due_ns) {
		follow_late(cpu, id, now, p);
		return;
	}
	if (is_urgent(id, now) || !p->predicted_kcycles)
		return;
	if (settings.pacing == PACE_FIXED) {
		pace_fixed(schedule, &plan->placement.freqs, p);
		return;
	}

	/* Among many, the sum of the budgets is a close enough plan, and takes constant time. */
	if (here->server_count > NEIGHBOURS_MAX) {
		if (cpu_ctx(cpu)->running.tier == TIER_RESERVED)
			p->khz = here->uniform_khz + here->uniform_khz / 8;
		return;
	}
	p->caution_q10 = miss_control_caution_q10(&reservation_stats(id)->control);
	if (here->server_count > (here->neighbours[0].id == id))
		p->others_kcycles = neighbours_kcycles(cpu, id, now, p->caution_q10);
	if (p->others_kcycles == NEVER)
		return;
	/* Beside neighbours, misses come from their long jobs too, and time left for our own mends few. */
	if (!p->others_kcycles)
		p->caution_q10 = max_u64(p->caution_q10, plan->speed.least_caution_q10);
	p->left_us = sub_sat(job->due_ns, now + here->latency_ns + margin_ns) / NS_PER_US;
	/* A busy sibling slows every speed alike, which comes to having less time. */
	p->left_us = p->left_us * smt_rate_q10(cpu_ctx(cpu)->speed.shared_q10) / Q10;
	p->dwell_us = max_u64(here->switch_ns / NS_PER_US, DWELL_MIN_US);
	pace_follow(schedule, &plan->placement.freqs, p);
	/* At its deadline it may slow down. */
	p->for_kcycles = p->for_kcycles ?: cycles_in(job->due_ns - now, p->khz) / 1000 + 1;
}

/* A client with a queue adds what its neighbours need, since they go first. */
INLINE void follow_backlog(__u32 cpu, __u32 id, __u64 now, struct pace *p)
{
	const struct reservation_plan *plan = reservation_plan(id);
	const struct cpu_plan *here = cpu_plan(cpu);
	__u64 khz = queued_khz(id, now, p);

	if (here->server_count > NEIGHBOURS_MAX)
		khz = max_u64(khz, here->uniform_khz + here->uniform_khz / 8);
	else if (here->server_count > (here->neighbours[0].id == id))
		p->others_kcycles = neighbours_kcycles(cpu, id, now, 0);
	if (p->others_kcycles != NEVER) {
		khz += p->others_kcycles * NS_PER_S / (plan->period_ns | 1);
		khz = max_u64(khz, plan->speed.classes[0].least_khz);
		/* Budgets are in cycles, so a server that waits counts on the speed that covers them all. */
		if (cpu_ctx(cpu)->reserved_waits)
			khz = max_u64(khz, here->uniform_khz);
		p->khz = queue_round_khz(&plan->placement.freqs,
					 khz * Q10 / smt_rate_q10(cpu_ctx(cpu)->speed.shared_q10));
	}
	p->for_kcycles = p->khz * p->left_us / 1000000 + 1;
}

/*
 * When a program with a role counts as behind: its next frame is overdue, a recent one was late or early, or
 * it has been busy for too long.
 */
INLINE __u64 behind_at_ns(__u32 id, __u64 now)
{
	const struct reservation_plan *plan = reservation_plan(id);
	__u64 at_ns = plan->queue ? NEVER : reservation_ctx(id)->busy_ns + plan->speed.patience_ns;

	if (plan->role != ROLE_VIDEO || now > reservation_stats(id)->on_time_ns + SILENCE_NS)
		return at_ns;
	if (reservation_stats(id)->rush_frames)
		return 0;
	return min_u64(at_ns, reservation_stats(id)->on_time_ns + plan->period_ns + plan->period_ns / 8);
}

/* It has frames or sound in hand, so one steady speed serves it, for as long as it is not behind. */
GLOBAL int pace_steady(__u32 cpu, __u32 id, __u64 now, struct pace *p NONNULL)
{
	const struct reservation_plan *plan = reservation_plan(id);
	__u64 until_ns = reservation_ctx(id)->job.deadline_ns, behind_ns = behind_at_ns(id, now);
	__u64 khz = plan->speed.class_count ? plan->speed.classes[0].steps[0].khz : p->khz;

	if (plan->queue) {
		khz = queued_khz(id, now, p);
		/* Only decoding works ahead. Drawing each frame must still fit in its period. */
		khz = plan->role == ROLE_VIDEO ? khz + khz / 4 : queue_round_khz(&plan->placement.freqs, khz);
		khz = max_u64(khz, plan->speed.classes[0].least_khz);
		until_ns = min_u64(until_ns, now + p->left_us * NS_PER_US);
	}
	if ((plan->queue || plan->speed.class_count) && now < behind_ns) {
		__u64 long_ns = reservation_ctx(id)->busy_ns + BRIEF_NS, least_khz = 0;

		/* Budgets are in cycles, so a server that waits counts on the speed that covers them all. */
		if (cpu_ctx(cpu)->reserved_waits && now >= long_ns) {
			least_khz = cpu_plan(cpu)->uniform_khz;
		} else if (cpu_ctx(cpu)->reserved_waits) {
			least_khz = cpu_ctx(cpu)->speed.rate_khz;
			until_ns = min_u64(until_ns, long_ns);
		}
		p->khz = min_u64(p->khz, max_u64(khz, least_khz));
		until_ns = min_u64(until_ns, behind_ns);
	}
	p->for_kcycles = cycles_in(sub_sat(until_ns, now), p->khz) / 1000 + 1;
	return 0;
}

/* Past the slow CPUs' top speed, the fast ones make up what those lack of the mean. */
INLINE __u64 own_khz(__u32 id, __u64 mean_khz)
{
	const struct placement *placement = &reservation_plan(id)->placement;
	__u64 busy = min_u64(reservation_stats(id)->runnable, placement->width), fast = placement->fast_count;

	if (mean_khz >= freq_table_top_khz(&placement->freqs))
		return ~0U;
	if (!fast)
		return mean_khz;
	return mean_khz + sub_sat(mean_khz, placement->slow_top_khz) * sub_sat(busy, fast) / fast;
}

GLOBAL int pace_job(__u32 cpu, __u32 id, __u64 now, struct job_pace *ret NONNULL)
{
	const struct reservation_plan *plan = reservation_plan(id);
	struct pace p = { .khz = freq_table_top_khz(&plan->placement.freqs) };

	if (settings.pacing != PACE_TOP && plan->jobs_from == JOBS_FROM_CLOCK)
		pace_steady(cpu, id, now, &p);
	else if (settings.pacing == PACE_UNIFORM || settings.pacing == PACE_REACTIVE)
		pace_uniform(cpu, now, &p);
	else if (settings.pacing != PACE_TOP && plan->queue)
		follow_backlog(cpu, id, now, &p);
	else if (settings.pacing != PACE_TOP && cpu_plan(cpu)->backend != BACKEND_NONE)
		follow_plan(cpu, id, now, &p);
	/* A reservation that waits behind it may have no queue of frames to live on. */
	if (plan->speed.ceiling_khz && !cpu_ctx(cpu)->reserved_waits)
		p.khz = min_u64(p.khz, plan->speed.ceiling_khz);
	ret->mean_khz = p.khz;
	ret->khz = own_khz(id, p.khz);
	ret->for_cycles = p.for_kcycles ? p.for_kcycles * 1000 + 1000 : GRACE_CYCLES_MAX;
	return 0;
}
