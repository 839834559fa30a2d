// SPDX-License-Identifier: GPL-2.0-only
#include "learn.h"

#include "core/backlog.h"
#include "core/schedule.h"
#include "log.h"

#define REPORT_JOBS_MAX (HISTORY_JOBS * 3 / 4)
#define REPLAN_JOBS_MAX 288

/* A stored profile is worth more than this many jobs. */
#define STORED_PROFILE_JOBS (SETTLED_JOBS / 2)

/* A player's work comes in bursts as long as its queue, so it is judged over several of those. */
#define JUDGED_QUEUES 4

static bool window_is_usable(const struct reservation *reservation)
{
	unsigned least =
		reservation->levels[reservation->level].source == SOURCE_STORED ? STORED_PROFILE_JOBS : 1;

	if (reservation_is_queued(reservation) && reservation_is_adopted(reservation))
		least = clamp_s64(JUDGED_QUEUES * (int64_t)reservation->queue, SETTLED_JOBS, WINDOW_JOBS / 2);
	return reservation->window.count >= least;
}

/* The scheduler follows its jobs by itself, and needs only a start. */
static void plan_queue(struct reservation *reservation)
{
	const struct level *level = &reservation->levels[reservation->level];
	uint32_t least_khz =
		power_with_shared(&reservation->bandwidth.blend.speeds, 1 / demand_path_share(&level->demand))
			.khz[0];
	struct speed_plan plan;

	backlog_plan(&plan, &level->demand, reservation->target, reservation->queue, level->period_ns);
	plan.classes[0].least_khz = least_khz;
	reservation_set_speed_plan(reservation, &plan);
	if (reservation->queue_given)
		scheduler_set_batch(
			reservation->table->scheduler, reservation->id,
			backlog_batch(&level->demand, reservation->queue, level->period_ns, least_khz));
}

static void plan_steady_speed(struct reservation *reservation)
{
	struct speed_plan plan;

	steady_plan(&plan, &reservation->window, reservation->pacer,
		    reservation->levels[reservation->level].period_ns);
	reservation_set_speed_plan(reservation, &plan);
	reservation->planned_at_job = reservation->jobs_read;
}

void learn_plan_speeds(struct reservation *reservation, const struct config *config,
		       const struct hardware *hardware)
{
	const struct level *level = &reservation->levels[reservation->level];
	struct speed_plan plan = reservation->speed_plan;
	const struct scheduler_bandwidth *bandwidth = &reservation->bandwidth;
	const struct domain *domain = hardware->domain_of[bandwidth->servers[0].cpu];
	struct schedule_request request;
	struct forecast forecast;

	if (!bandwidth->server_count || !domain)
		return;
	if (reservation_is_queued(reservation)) {
		plan_queue(reservation);
		return;
	}
	plan.slack_ns = 0;
	if (level->source == SOURCE_UNKNOWN) {
		plan.class_count = plan.mean_kcycles = plan.ceiling_khz = 0;
		reservation_set_speed_plan(reservation, &plan);
		return;
	}
	if (reservation->job_source == JOB_SOURCE_CLOCK) {
		plan_steady_speed(reservation);
		return;
	}
	if (!reservation->time_s)
		return; /* it is paused, and gets its time when it resumes */
	if (window_is_usable(reservation))
		forecast_from_window(&forecast, &reservation->window,
				     config->speed_policy == SPEED_PROACTIVE);
	else
		forecast_from_shape(&forecast, &level->demand);
	request = (struct schedule_request){
		.forecast = &forecast,
		.speeds = &bandwidth->blend.speeds,
		.target = reservation->target,
		.period_s = level->period_ns / 1e9,
		.time_s = reservation->time_s,
		.switch_s = domain->switch_ns / 1e9,
		.guessed_deadlines =
			reservation_is_adopted(reservation) && config->speed_policy != SPEED_NONE,
		.ideal = config->speed_policy == SPEED_PROACTIVE_IDEAL,
	};
	schedule_plan(&plan, &request);
	reservation_set_speed_plan(reservation, &plan);
	reservation->planned_at_job = reservation->jobs_read;
}

static void update_speed(struct reservation *reservation, const struct scheduler_reservation_stats *stats)
{
	if (stats->busy_ns > reservation->busy_ns_read)
		reservation->speed_khz = (double)(stats->cycles - reservation->cycles_read) * NS_PER_MS /
					 (stats->busy_ns - reservation->busy_ns_read);
	reservation->cycles_read = stats->cycles;
	reservation->busy_ns_read = stats->busy_ns;
}

/* Adds the new jobs that ran at the present level to the window, and returns how many. */
static unsigned read_jobs(struct reservation *reservation)
{
	struct scheduler_reservation_stats stats = reservation_stats(reservation);
	struct sample samples[HISTORY_JOBS];
	unsigned count, kept = 0;

	count = scheduler_read_samples(reservation->table->scheduler, reservation->id,
				       max_u64(reservation->jobs_read, reservation->filled_at_job),
				       stats.jobs, samples, HISTORY_JOBS);
	/* What a player does in a seek, or now and then in a pause, says nothing of its frames. */
	if (reservation->seeking || (reservation->paused && reservation_is_adopted(reservation)))
		count = 0;
	for (unsigned i = 0; i < count; i++)
		if (samples[i].level == reservation->level && samples[i].kcycles)
			samples[kept++] = samples[i];
	window_add(&reservation->window, samples, kept);
	reservation->jobs_read = stats.jobs;
	update_speed(reservation, &stats);
	return kept;
}

/* Often while little is known, and then as seldom as the history allows. */
static void request_next_report(struct reservation *reservation, unsigned fresh)
{
	unsigned jobs =
		fresh ? clamp_s64(reservation->window.count / 2, 1, REPORT_JOBS_MAX) : SETTLED_JOBS / 2;

	scheduler_request_report(reservation->table->scheduler, reservation->id,
				 reservation->jobs_read + jobs);
}

/* Returns whether a client's deadlines have shown another queue. */
static bool follow_queue(struct reservation *reservation)
{
	unsigned found = reservation_stats(reservation).found_queue;

	if (reservation->queue_given || !found || found == reservation->queue)
		return false;
	log_debug("\"%s\" has a queue of %u jobs", reservation->name, found);
	reservation_set_queue(reservation, found);
	return true;
}

static struct demand measure_demand(const struct reservation *reservation)
{
	const struct window *window = &reservation->window;
	struct demand demand =
		demand_of(window, reservation_is_on_quantum(reservation) ? 1 : reservation->target,
			  reservation_stats(reservation).behind);

	/* A client's work is kept a little late on purpose. An adopted program's is seen only as it was done.
	 */
	if (reservation_is_queued(reservation))
		demand.budget_kcycles = backlog_budget_kcycles(
			window, reservation->target,
			reservation_is_adopted(reservation) ? reservation->queue : reservation->queue / 2.0);
	return demand;
}

bool learn_from_jobs(struct reservation *reservation, const struct config *config,
		     const struct hardware *hardware)
{
	const struct level *level = &reservation->levels[reservation->level];
	struct window *window = &reservation->window;
	bool settled = window->count >= SETTLED_JOBS && level->source == SOURCE_LEARNED, drifted, requeued,
	     moved;
	unsigned fresh = read_jobs(reservation);
	struct demand demand;

	if (!config->learning && level->declared_cycles)
		window->count = fresh = 0;
	drifted = fresh && window_forget_drift(window);
	request_next_report(reservation, fresh);
	if (!fresh || !window_is_usable(reservation))
		return false;

	requeued = follow_queue(reservation);
	demand = measure_demand(reservation);
	reservation->unsaved_jobs += fresh;
	moved = levels_learn(reservation->levels, reservation->level_count, reservation->level, &demand,
			     settled);
	if (window->count < WINDOW_JOBS || reservation->role || requeued ||
	    reservation_is_queued(reservation) ||
	    reservation->jobs_read >= reservation->planned_at_job + REPLAN_JOBS_MAX)
		learn_plan_speeds(reservation, config, hardware);
	if (drifted)
		log_debug("\"%s\" has drifted to %.0f kcycles a job", reservation->name,
			  demand.budget_kcycles);
	return moved;
}
