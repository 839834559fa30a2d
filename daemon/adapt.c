// SPDX-License-Identifier: GPL-2.0-only
/* Global adaptation: hands the tasks to the allocator, and its answer to the BPF program. */
#include <errno.h>
#include <math.h>

#include "manager.h"

/* Adapting costs about this much for each task, so the wait between two keeps it to a small part of a CPU. */
#define ADAPT_GAP_A_TASK_NS (200 * NS_PER_US)
#define FAIR_QUANTUM_MAX_NS NS_PER_MS
#define SUSPECT_FACTOR 2
#define WELCOME_NS NS_PER_S
#define WELCOME_UPGRADE_SHARE 0.6

static struct claim claims[GRACE_TASKS_MAX];

static struct capacity capacity_of(const struct manager *m, double upgrade_share)
{
	return (struct capacity){ m->speeds_of, m->scheduler.cpu_count, m->config.max_utilization,
				  m->config.user_share, upgrade_share };
}

static struct claim claim_of(const struct manager *m, struct task *task)
{
	static const cpu_set_t nowhere;
	const struct level *running = &task->levels[task->level];
	struct claim claim = task->claim;
	double lowest_khz;

	for (unsigned i = 0; i < task->level_count; i++)
		task->offers[i] = (struct item){
			task->levels[i].source == SOURCE_UNKNOWN ? UNKNOWN_SHARE * m->machine.reference_khz
								 : level_khz(&task->levels[i]),
			level_utility(task->levels, i),
		};
	claim.uid = task->owner.uid;
	claim.allowed = task->plan && task->plan->jobs_from == JOBS_NONE ? &nowhere : &task->allowed;
	claim.levels = task->offers;
	claim.level_count = task->level_count;
	claim.unknown = running->source == SOURCE_UNKNOWN;
	lowest_khz = claim_lowest_khz(&claim);
	for (unsigned i = 0; i < task->level_count; i++)
		if (task->offers[i].weight == lowest_khz)
			claim.guessed = task->levels[i].source == SOURCE_ESTIMATED &&
					!task->levels[i].declared_cycles;
	claim.suspect =
		lowest_khz > m->machine.reference_khz ||
		(running->declared_cycles &&
		 running->demand.budget_kcycles * 1e3 > SUSPECT_FACTOR * (double)running->declared_cycles);
	return claim;
}

int adapt_admit(struct manager *m, struct task *newcomer, struct problem *problem)
{
	struct capacity capacity = capacity_of(m, 1);
	struct refusal no;

	for (unsigned i = 0; i < m->task_count; i++)
		claims[i] = m->tasks[i]->claim;
	claims[m->task_count] = claim_of(m, newcomer);
	if (admit(claims, m->task_count + 1, &capacity, &no)) {
		newcomer->claim = claims[m->task_count];
		return 0;
	}
	if (no.why == REFUSED_NO_CPU)
		return problem_set(problem, -ENOSPC,
				   "no CPU in the thread's affinity is online: widen it with taskset");
	if (no.why == REFUSED_USER_SHARE)
		return problem_set(
			problem, -ENOSPC,
			"its lowest level needs %.1f MHz, and user %u has %.1f MHz left of the %.0f%% user_share: end another task, offer a lighter level or raise user_share",
			no.need_khz / 1e3, newcomer->owner.uid, no.free_khz / 1e3,
			m->config.user_share * 100);
	return problem_set(
		problem, -ENOSPC,
		"its lowest level needs %.1f MHz, and no CPU that it may use has more than %.1f MHz free: end another task or offer a lighter level",
		no.need_khz / 1e3, no.free_khz / 1e3);
}

static int decide(struct manager *m, double upgrade_share)
{
	struct capacity capacity = capacity_of(m, upgrade_share);

	for (unsigned i = 0; i < m->task_count; i++)
		claims[i] = claim_of(m, m->tasks[i]);
	place(claims, m->task_count, &capacity);
	return allocate(claims, m->task_count, &capacity);
}

struct load {
	double budget_khz, mean_khz;
};

static double mean_khz(const struct task *task, const struct claim *claim)
{
	const struct level *level = &task->levels[claim->level];

	return fmin(level->demand.mean_kcycles * NS_PER_S / level->period_ns, claim->budget_khz);
}

static void sum_loads(const struct manager *m, struct load *loads)
{
	for (unsigned cpu = 0; cpu < m->scheduler.cpu_count; cpu++)
		loads[cpu] = (struct load){ 0 };
	for (unsigned i = 0; i < m->task_count; i++)
		if (claims[i].cpu >= 0) {
			loads[claims[i].cpu].budget_khz += claims[i].budget_khz;
			loads[claims[i].cpu].mean_khz += mean_khz(m->tasks[i], &claims[i]);
		}
}

double adapt_predict_w(struct manager *m, double upgrade_share, double *ret_share)
{
	struct capacity capacity = capacity_of(m, upgrade_share);
	struct load loads[GRACE_CPUS_MAX];
	double mw = 0;

	decide(m, upgrade_share);
	sum_loads(m, loads);
	*ret_share = 0;
	for (unsigned cpu = 0; cpu < m->scheduler.cpu_count; cpu++)
		if (m->speeds_of[cpu]) {
			mw += power_for_demand_mw(m->speeds_of[cpu], loads[cpu].mean_khz);
			*ret_share = fmax(*ret_share, loads[cpu].budget_khz / capacity_khz(&capacity, cpu));
		}
	return mw / 1e3;
}

/* Eq. 5.9 shares a CPU's time by budgets. The follower makes up for bad luck, so it can share by the mean. */
static double time_share(const struct manager *m, const struct task *task, const struct load *load)
{
	if (m->config.speed_policy == SPEED_PROACTIVE && load->mean_khz > 0)
		return fmax(mean_khz(task, &task->claim) / load->mean_khz, 1e-4);
	return load->budget_khz > 0 ? fmax(task->claim.budget_khz / load->budget_khz, 1e-4) : 1;
}

static void apply(struct manager *m, struct task *task, const struct claim *claim, const struct load *loads)
{
	uint64_t period_ns = task->levels[claim->level].period_ns;
	bool new_level = claim->level != task->level || !task->level_since_ns;
	bool moved = (__u32)claim->cpu != task->plan->cpu;
	double time_s;

	task->claim = *claim;
	if (new_level)
		task_set_level(task, claim->level);
	task->plan->bandwidth = (struct bandwidth){ period_ns, claim->budget_khz * period_ns / NS_PER_MS,
						    claim->spare_khz * period_ns / NS_PER_MS };
	task->plan->cpu = claim->cpu;
	if (claim->cpu < 0)
		return;
	time_s = period_ns / 1e9 * time_share(m, task, &loads[claim->cpu]);
	if (new_level || moved || fabs(time_s - task->time_s) > 0.15 * time_s) {
		task->time_s = time_s;
		learn_schedule(m, task);
	}
}

static void publish_cpus(struct manager *m, const struct load *loads)
{
	struct {
		uint64_t quantum_ns;
		unsigned count;
	} cpus[GRACE_CPUS_MAX] = { 0 };

	/* Best effort's turns must be short beside the shortest period, or one of them would make a job late.
	 */
	for_each_task(task, m) {
		uint64_t quantum_ns =
			task->plan->bandwidth.period_ns * m->scheduler.settings->fair_share_q10 / Q10 / 2;
		int cpu = task->claim.cpu;

		if (cpu < 0)
			continue;
		cpus[cpu].quantum_ns =
			cpus[cpu].count ? min_u64(cpus[cpu].quantum_ns, quantum_ns) : quantum_ns;
		if (cpus[cpu].count++ < NEIGHBOURS_MAX)
			m->scheduler.cpu_plans[cpu].tasks[cpus[cpu].count - 1] = task->slot;
	}
	for (unsigned cpu = 0; cpu < m->scheduler.cpu_count; cpu++) {
		struct cpu_plan *plan = &m->scheduler.cpu_plans[cpu];

		plan->task_count = cpus[cpu].count;
		plan->uniform_khz = ceil(loads[cpu].budget_khz);
		plan->fair_quantum_ns =
			clamp_s64(cpus[cpu].count ? cpus[cpu].quantum_ns : FAIR_QUANTUM_MAX_NS,
				  50 * NS_PER_US, FAIR_QUANTUM_MAX_NS);
	}
}

static int on_adapt_timer(sd_event_source *source UNUSED, uint64_t usec UNUSED, void *m)
{
	adapt(m);
	return 0;
}

/* Better levels make room for a newcomer of unknown demand until its first job, or it would start far behind.
 */
static double upgrade_share_now(struct manager *m)
{
	for_each_task(task, m)
		if (task->page && task->levels[task->level].source == SOURCE_UNKNOWN &&
		    (!task->level_since_ns || m->adapted_ns < task->level_since_ns + WELCOME_NS)) {
			manager_after(m, &m->welcome_timer, WELCOME_NS, on_adapt_timer, m);
			return fmin(m->endurance.upgrade_share, WELCOME_UPGRADE_SHARE);
		}
	return m->endurance.upgrade_share;
}

void adapt(struct manager *m)
{
	static struct load loads[GRACE_CPUS_MAX];

	sd_event_source_set_enabled(m->adapt_timer, SD_EVENT_OFF);
	m->adapted_ns = now_ns();
	if (decide(m, upgrade_share_now(m)) < 0) {
		log_warning("out of memory: budgets stay as they are for now");
		return;
	}
	sum_loads(m, loads);
	for (unsigned i = 0; i < m->task_count; i++)
		apply(m, m->tasks[i], &claims[i], loads);
	publish_cpus(m, loads);
}

void adapt_soon(struct manager *m)
{
	if (sd_event_source_get_enabled(m->adapt_timer, NULL) <= 0)
		manager_after(m, &m->adapt_timer,
			      beyond(m->adapted_ns + m->task_count * ADAPT_GAP_A_TASK_NS, now_ns()),
			      on_adapt_timer, m);
}
