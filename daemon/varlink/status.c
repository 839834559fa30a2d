// SPDX-License-Identifier: GPL-2.0-only
/* The calls that describe the daemon and its tasks. */
#include <errno.h>
#include <math.h>

#include "platform/battery.h"
#include "varlink/service.h"

#define FRESH_NS (100 * NS_PER_MS) /* reading sysfs costs more than all the rest of a status */
#define HISTOGRAM_BUCKETS 20

#define STRING SD_JSON_BUILD_PAIR_STRING
#define BOOLEAN SD_JSON_BUILD_PAIR_BOOLEAN
#define REAL SD_JSON_BUILD_PAIR_REAL /* NAN comes out as null */
#define VARIANT SD_JSON_BUILD_PAIR_VARIANT
#define COUNT(name, value) SD_JSON_BUILD_PAIR_UNSIGNED(name, (uint64_t)(value))

/* Appending to an array copies it, so long ones are built in one go. */
struct list {
	sd_json_variant *items[GRACE_TASKS_MAX];
	unsigned count;
	int error;
};

#define list_add(list, ...) list_added(list, sd_json_buildo(&(list)->items[(list)->count], __VA_ARGS__))

static void list_added(struct list *list, int r)
{
	list->count += r >= 0;
	list->error = r < 0 ? r : list->error;
}

static int list_finish(struct list *list, sd_json_variant **ret)
{
	int r = list->error ? list->error : sd_json_variant_new_array(ret, list->items, list->count);

	while (list->count)
		sd_json_variant_unref(list->items[--list->count]);
	return r;
}

static int describe_task(struct task *task, sd_json_variant **ret)
{
	static const char *const states[] = { [JOBS_FROM_PAGE] = "reserved",
					      [JOBS_FROM_WAKES] = "reserved",
					      [JOBS_PROBING] = "probing",
					      [JOBS_NONE] = "released" };
	const struct level *level = &task->levels[task->level];

	return sd_json_buildo(
		ret, COUNT("id", task->plan->generation), STRING("name", task->name),
		COUNT("tid", task->owner.tid), COUNT("uid", task->owner.uid),
		COUNT("threads", task_thread_count(task)), STRING("state", states[task->plan->jobs_from]),
		SD_JSON_BUILD_PAIR_CONDITION(task->claim.cpu >= 0, "cpu",
					     SD_JSON_BUILD_INTEGER(task->claim.cpu)),
		STRING("level", level->name), COUNT("level_index", task->level),
		COUNT("period_ns", level->period_ns),
		COUNT("budget_cycles", task->plan->bandwidth.budget_cycles), REAL("target", task->target),
		COUNT("speed_khz", task->speed_khz), COUNT("jobs", task->state->jobs),
		COUNT("missed", task->state->missed), COUNT("level_changes", task->level_changes),
		REAL("utility", level_utility(task->levels, task->level)),
		REAL("achieved_utility", task_achieved_utility(task)));
}

static int describe_cpus(const struct manager *m, sd_json_variant **ret)
{
	struct list list = { 0 };

	for (unsigned cpu = 0; cpu < m->scheduler.cpu_count; cpu++) {
		const struct cpu_plan *plan = &m->scheduler.cpu_plans[cpu];

		if (m->speeds_of[cpu])
			list_add(&list, COUNT("cpu", cpu),
				 COUNT("speed_khz",
				       m->scheduler.link ? m->scheduler.cpu_states[cpu].real_khz : 0),
				 COUNT("top_khz", plan->real_khz[plan->ladder.count - 1]),
				 REAL("reserved", (double)plan->uniform_khz / ladder_top_khz(&plan->ladder)));
	}
	return list_finish(&list, ret);
}

static int describe_battery(sd_json_variant **ret)
{
	struct battery battery = battery_read(SYSFS);

	if (!battery.present)
		return sd_json_variant_new_null(ret);
	return sd_json_buildo(ret, BOOLEAN("on_mains", battery.on_mains),
			      REAL("energy_wh", battery.energy_wh), REAL("percent", battery.percent),
			      REAL("power_w", battery.power_w));
}

int method_status(struct connection *c, sd_json_variant *parameters UNUSED)
{
	AUTO_JSON *tasks = NULL, *cpus = NULL, *battery = NULL, *lifetime = NULL;
	enum power_source source = POWER_CONFIGURED;
	struct manager *m = c->manager;
	const char *speed_problem;
	struct list list = { 0 };
	double utility = 0;
	int r;

	if (now_ns() > m->machine_read_ns + FRESH_NS)
		hardware_check(m);
	speed_problem = m->scheduler.link ? hardware_speed_problem(m) : "the scheduler is detached";
	for (unsigned i = 0; i < m->machine.domain_count; i++)
		source = m->machine.domains[i].power_source > source ? m->machine.domains[i].power_source
								     : source;
	for_each_task(task, m) {
		utility += level_utility(task->levels, task->level);
		list_added(&list, describe_task(task, &list.items[list.count]));
	}
	if ((r = list_finish(&list, &tasks)) < 0 || (r = describe_cpus(m, &cpus)) < 0 ||
	    (r = describe_battery(&battery)) < 0 || (r = endurance_describe(m, &lifetime)) < 0)
		return r;
	return sd_varlink_replybo(
		c->link, BOOLEAN("attached", m->scheduler.link != NULL),
		STRING("detached_reason", m->scheduler.link ? NULL : m->detached.text),
		BOOLEAN("speed_control", !speed_problem), STRING("speed_control_reason", speed_problem),
		STRING("speed_policy", speed_policy_name(m->config.speed_policy)),
		STRING("policy", m->endurance.active ? "lifetime" : "max-utility"),
		VARIANT("lifetime", lifetime), VARIANT("battery", battery),
		STRING("power_source", power_source_name(source)), REAL("cpu_energy_j", metered_energy_j(m)),
		REAL("utility", utility), VARIANT("cpus", cpus), VARIANT("tasks", tasks));
}

static int describe_levels(const struct task *task, sd_json_variant **ret)
{
	struct list list = { 0 };

	for (unsigned i = 0; i < task->level_count; i++) {
		const struct level *level = &task->levels[i];

		list_add(&list, STRING("name", level->name), REAL("utility", level_utility(task->levels, i)),
			 COUNT("period_ns", level->period_ns),
			 COUNT("cycles", level->demand.budget_kcycles * 1e3),
			 STRING("source", source_name(level->source)));
	}
	return list_finish(&list, ret);
}

static int describe_histogram(const struct window *window, sd_json_variant **ret)
{
	unsigned jobs[HISTOGRAM_BUCKETS] = { 0 };
	uint64_t least = UINT32_MAX, most = 0, width;
	struct list list = { 0 };

	for (unsigned i = 0; i < window->count; i++) {
		least = min_u64(least, window->samples[i].kcycles);
		most = max_u64(most, window->samples[i].kcycles);
	}
	width = beyond(most, least) / HISTOGRAM_BUCKETS + 1;
	for (unsigned i = 0; i < window->count; i++)
		jobs[(window->samples[i].kcycles - least) / width]++;
	for (unsigned i = 0; i < HISTOGRAM_BUCKETS && least + i * width <= most; i++)
		list_add(&list, COUNT("up_to_cycles", (least + (i + 1) * width) * 1000),
			 COUNT("jobs", jobs[i]));
	return list_finish(&list, ret);
}

static int describe_schedule(const struct task_plan *plan, sd_json_variant **ret)
{
	const struct schedule *s = plan->classes;
	struct list list = { 0 };

	while (s + 1 < plan->classes + plan->class_count && plan->mean_kcycles > s->up_to_kcycles)
		s++;
	for (unsigned i = 0; plan->class_count && i < s->count; i++)
		list_add(&list,
			 COUNT("from_cycles",
			       i ? 1e3 * plan->mean_kcycles * s->steps[i - 1].end_q10 / Q10 : 0),
			 COUNT("speed_khz", s->steps[i].khz));
	return list_finish(&list, ret);
}

static int show(struct connection *c, struct task *task)
{
	static const char *const predictors[] = { "none", "size", "pattern" };
	AUTO_JSON *about = NULL, *levels = NULL, *histogram = NULL, *schedule = NULL;
	int r;

	if (task->owner.uid != c->user->uid && !connection_is_admin(c))
		return refuse(c, -EPERM, "that task is another user's: use sudo");
	if ((r = describe_task(task, &about)) < 0 || (r = describe_levels(task, &levels)) < 0 ||
	    (r = describe_histogram(&task->window, &histogram)) < 0 ||
	    (r = describe_schedule(task->plan, &schedule)) < 0)
		return r;
	return sd_varlink_replybo(
		c->link, VARIANT("task", about), VARIANT("levels", levels), VARIANT("histogram", histogram),
		STRING("predictor", predictors[task->plan->predictor]), VARIANT("schedule", schedule));
}

int method_show(struct connection *c, sd_json_variant *parameters)
{
	uint64_t id = sd_json_variant_unsigned(sd_json_variant_by_key(parameters, "id"));

	for_each_task(task, c->manager)
		if (task->plan->generation == id)
			return show(c, task);
	return refuse(c, -EINVAL, "no task has the ID %llu: see `gracectl status`", (unsigned long long)id);
}
