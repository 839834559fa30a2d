// SPDX-License-Identifier: GPL-2.0-only
/* Internal adaptation: reads a task's finished jobs, and keeps its demand and speed schedules true to them.
 */
#include "core/schedule.h"
#include "manager.h"

#define REPORT_JOBS_MAX (HISTORY_JOBS * 3 / 4)
#define RESCHEDULE_JOBS_MAX 288

void learn_schedule(struct manager *m, struct task *task)
{
	const struct level *level = &task->levels[task->level];
	struct task_plan plan = *task->plan;
	struct forecast forecast;

	if (task->claim.cpu < 0 || !m->speeds_of[task->claim.cpu])
		return;
	if (level->source == SOURCE_UNKNOWN) {
		task->plan->class_count = task->plan->mean_kcycles = 0;
		return;
	}
	if (task->window.count >= (level->source == SOURCE_STORED ? SETTLED_JOBS / 2 : 1))
		forecast_from_window(&forecast, &task->window, m->config.speed_policy == SPEED_PROACTIVE);
	else
		forecast_from_shape(&forecast, &level->demand);
	if (schedule_plan(&plan, &(struct schedule_request){
					 .forecast = &forecast,
					 .speeds = m->speeds_of[task->claim.cpu],
					 .target = task->target,
					 .period_s = level->period_ns / 1e9,
					 .time_s = task->time_s,
					 .switch_s = m->scheduler.cpu_plans[task->claim.cpu].switch_ns / 1e9,
					 .ideal = m->config.speed_policy == SPEED_PROACTIVE_IDEAL,
				 }) == 0)
		*task->plan = plan;
	task->scheduled_at_job = task->jobs_read;
}

/* Returns how many of the new jobs ran at the present level. */
static unsigned read_jobs(struct task *task)
{
	const struct task_state *state = task->state;
	uint64_t jobs = READ_ONCE(state->jobs), cycles = state->total_cycles, busy_ns = state->total_busy_ns;
	struct sample samples[HISTORY_JOBS];
	unsigned count = 0;

	for (uint64_t job = max_u64(task->jobs_read, beyond(jobs, HISTORY_JOBS - 1)); job < jobs; job++) {
		samples[count] = state->history[job % HISTORY_JOBS];
		count += samples[count].level == task->level && samples[count].kcycles;
	}
	task->jobs_read = jobs;
	window_add(&task->window, samples, count);

	if (busy_ns > task->speed_busy_ns)
		task->speed_khz =
			(double)(cycles - task->speed_cycles) * NS_PER_MS / (busy_ns - task->speed_busy_ns);
	task->speed_cycles = cycles;
	task->speed_busy_ns = busy_ns;
	return count;
}

void learn(struct manager *m, struct task *task)
{
	const struct level *level = &task->levels[task->level];
	bool settled = task->window.count >= SETTLED_JOBS && level->source == SOURCE_LEARNED, drifted;
	unsigned fresh = read_jobs(task), count;

	if (!m->config.learning && level->declared_cycles)
		task->window.count = fresh = 0;
	drifted = fresh && window_forget_drift(&task->window);
	count = task->window.count;

	/* Often while little is known, and then as seldom as the history allows. */
	task->plan->report_at =
		task->jobs_read + (fresh ? clamp_s64(count / 2, 1, REPORT_JOBS_MAX) : SETTLED_JOBS / 2);
	task->state->reported = false;

	/* A stored profile is worth more than the first few jobs. */
	if (fresh && (level->source != SOURCE_STORED || count >= SETTLED_JOBS / 2)) {
		struct demand demand = demand_of(&task->window, task->target);

		task->unsaved_jobs += fresh;
		if (levels_learn(task->levels, task->level_count, task->level, &demand, settled))
			adapt_soon(m);
		if (count < WINDOW_JOBS || task->jobs_read >= task->scheduled_at_job + RESCHEDULE_JOBS_MAX)
			learn_schedule(m, task);
		if (drifted)
			log_debug("\"%s\" has drifted to %.0f kcycles a job", task->name,
				  demand.budget_kcycles);
	}
}
