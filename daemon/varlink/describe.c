// SPDX-License-Identifier: GPL-2.0-only
#include "varlink/describe.h"

#include <math.h>

#include "macro.h"
#include "paths.h"
#include "platform/battery.h"

#define HISTOGRAM_BUCKETS 20

#define STRING SD_JSON_BUILD_PAIR_STRING
#define BOOLEAN SD_JSON_BUILD_PAIR_BOOLEAN
#define REAL SD_JSON_BUILD_PAIR_REAL /* NAN comes out as null */
#define COUNT(name, value) SD_JSON_BUILD_PAIR_UNSIGNED(name, (uint64_t)(value))
#define COUNT_IF_KNOWN(name, value)                       \
	SD_JSON_BUILD_PAIR_CONDITION(!isnan(value), name, \
				     SD_JSON_BUILD_UNSIGNED(isnan(value) ? 0 : (uint64_t)(value)))

/* Appending to an array copies it, so long ones are built in one go. */
struct list {
	sd_json_variant *items[GRACE_TASKS_MAX + HISTORY_MAX];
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

static int describe_servers(const struct scheduler_bandwidth *bandwidth, sd_json_variant **ret)
{
	int r = sd_json_variant_new_array(ret, NULL, 0);

	for (unsigned i = 0; i < bandwidth->server_count && r >= 0; i++)
		r = sd_json_variant_append_arraybo(
			ret, COUNT("cpu", bandwidth->servers[i].cpu),
			COUNT("budget_cycles", bandwidth->servers[i].budget_cycles));
	return r;
}

static const char *const origins[] = {
	[ORIGIN_CLIENT] = "client",
	[ORIGIN_USER] = "user",
	[ORIGIN_RULE] = "rule",
	[ORIGIN_DISCOVERY] = "discovery",
};

int describe_reservation(struct reservation *reservation, sd_json_variant **ret)
{
	static const char *const states[] = {
		[JOB_SOURCE_PAGE] = "reserved",  [JOB_SOURCE_WAKES] = "reserved",
		[JOB_SOURCE_CLOCK] = "reserved", [JOB_SOURCE_PROBING] = "probing",
		[JOB_SOURCE_NONE] = "released",
	};
	const struct level *level = &reservation->levels[reservation->level];
	const struct scheduler_bandwidth *bandwidth = &reservation->bandwidth;
	struct tally tally = reservation_tally(reservation);
	AUTO_JSON *servers = NULL;
	int r = describe_servers(bandwidth, &servers);

	if (r < 0)
		return r;
	// clang-format off
	return sd_json_buildo(ret,
		COUNT("id", reservation->public_id),
		STRING("name", reservation->name),
		COUNT("tid", reservation->owner.tid),
		COUNT("uid", reservation->owner.uid),
		COUNT("threads", reservation_thread_count(reservation)),
		STRING("state", reservation->paused && reservation->job_source != JOB_SOURCE_NONE ? "paused"
			: states[reservation->job_source]),
		STRING("origin", origins[reservation->origin]),
		STRING("role", role_name(reservation->role)),
		SD_JSON_BUILD_PAIR_CONDITION(bandwidth->server_count, "cpu",
					     SD_JSON_BUILD_INTEGER(bandwidth->servers[0].cpu)),
		SD_JSON_BUILD_PAIR_VARIANT("servers", servers),
		REAL("parallelism", level->demand.width ? level->demand.parallelism : NAN),
		COUNT("critical_path_cycles", level->demand.mean_kcycles * 1e3 * level->demand.path_share),
		STRING("level", level->name),
		COUNT("level_index", reservation->level),
		COUNT("period_ns", level->period_ns),
		COUNT("queue", reservation->queue),
		COUNT("budget_cycles", bandwidth->budget_cycles),
		REAL("target", reservation->target),
		COUNT("speed_khz", reservation->speed_khz),
		COUNT("jobs", tally.frames),
		COUNT("missed", tally.missed),
		BOOLEAN("misses_known", tally.misses_known),
		COUNT("level_changes", reservation->level_changes),
		REAL("utility", level_utility(reservation->levels, reservation->level)),
		REAL("achieved_utility", reservation_achieved_utility(reservation)));
	// clang-format on
}

int describe_reservations(const struct reservation_table *table, sd_json_variant **ret)
{
	struct list list = { 0 };

	for_each_reservation(reservation, table)
		if (!reservation_is_dormant(reservation))
			list_added(&list, describe_reservation(reservation, &list.items[list.count]));
	return list_finish(&list, ret);
}

static void add_program(struct list *list, const struct history_entry *entry, bool running, uid_t reader)
{
	if (reader && entry->uid != reader)
		return;
	// clang-format off
	list_add(list,
		COUNT("id", entry->public_id),
		STRING("name", entry->name),
		COUNT("uid", entry->uid),
		STRING("origin", origins[entry->origin]),
		STRING("role", role_name(entry->role)),
		BOOLEAN("running", running),
		COUNT("began_s", entry->began),
		COUNT("length_ns", entry->length_ns),
		COUNT("period_ns", entry->period_ns),
		COUNT("frames", entry->tally.frames),
		SD_JSON_BUILD_PAIR_CONDITION(entry->tally.misses_known, "missed",
					     SD_JSON_BUILD_UNSIGNED(entry->tally.missed)),
		REAL("energy_j", entry->energy_j));
	// clang-format on
}

int describe_history(const struct history *history, const struct reservation_table *table, uid_t uid,
		     sd_json_variant **ret)
{
	struct list list = { 0 };

	for (unsigned i = 0; i < history->count; i++)
		add_program(&list, &history->entries[i], false, uid);
	for_each_reservation(reservation, table) {
		struct history_entry entry = reservation_history_entry(reservation);

		add_program(&list, &entry, !reservation_is_dormant(reservation), uid);
	}
	return list_finish(&list, ret);
}

int describe_levels(const struct reservation *reservation, sd_json_variant **ret)
{
	struct list list = { 0 };

	for (unsigned i = 0; i < reservation->level_count; i++) {
		const struct level *level = &reservation->levels[i];

		list_add(&list, STRING("name", level->name),
			 REAL("utility", level_utility(reservation->levels, i)),
			 COUNT("period_ns", level->period_ns),
			 COUNT("cycles", level->demand.budget_kcycles * 1e3),
			 STRING("source", source_name(level->source)));
	}
	return list_finish(&list, ret);
}

int describe_histogram(const struct window *window, sd_json_variant **ret)
{
	unsigned jobs[HISTOGRAM_BUCKETS] = { 0 };
	uint64_t least = UINT32_MAX, most = 0, width;
	struct list list = { 0 };

	for (unsigned i = 0; i < window->count; i++) {
		least = min_u64(least, window->samples[i].kcycles);
		most = max_u64(most, window->samples[i].kcycles);
	}
	width = sub_sat(most, least) / HISTOGRAM_BUCKETS + 1;
	for (unsigned i = 0; i < window->count; i++)
		jobs[(window->samples[i].kcycles - least) / width]++;
	for (unsigned i = 0; i < HISTOGRAM_BUCKETS && least + i * width <= most; i++)
		list_add(&list, COUNT("up_to_cycles", (least + (i + 1) * width) * 1000),
			 COUNT("jobs", jobs[i]));
	return list_finish(&list, ret);
}

int describe_schedule(const struct speed_plan *plan, sd_json_variant **ret)
{
	const struct schedule *s = plan->classes;
	struct list list = { 0 };

	while (s + 1 < plan->classes + plan->class_count && plan->mean_kcycles > s->up_to_kcycles)
		s++;
	for (unsigned i = 0; plan->class_count && i < s->count; i++)
		list_add(&list,
			 COUNT("from_cycles", i ? 1e3 * max_u64(plan->mean_kcycles, s->least_kcycles) *
							      s->steps[i - 1].end_q10 / Q10
						: 0),
			 COUNT("speed_khz", s->steps[i].khz));
	return list_finish(&list, ret);
}

int describe_cpus(const struct scheduler *scheduler, const struct hardware *hardware,
		  const uint32_t *reserved_khz, sd_json_variant **ret)
{
	bool attached = scheduler_is_attached(scheduler);
	struct list list = { 0 };

	for (unsigned cpu = 0; cpu < hardware->cpu_count; cpu++)
		if (hardware->domain_of[cpu])
			list_add(&list, COUNT("cpu", cpu), COUNT("core", hardware->cpus[cpu].core),
				 COUNT("speed_khz",
				       attached ? scheduler_cpu_stats(scheduler, cpu).real_khz : 0),
				 COUNT("top_khz", power_top_khz(&hardware->domain_of[cpu]->speeds)),
				 REAL("reserved",
				      (double)reserved_khz[cpu] / power_top_khz(hardware->cpus[cpu].speeds)));
	return list_finish(&list, ret);
}

int describe_battery(sd_json_variant **ret)
{
	struct battery battery = battery_read(SYSFS);

	if (!battery.present)
		return sd_json_variant_new_null(ret);
	return sd_json_buildo(ret, BOOLEAN("on_mains", battery.on_mains),
			      REAL("energy_wh", battery.energy_wh), REAL("percent", battery.percent),
			      REAL("power_w", battery.power_w));
}

int describe_lifetime(const struct lifetime_policy *policy, sd_json_variant **ret)
{
	struct lifetime_outlook outlook;

	if (!policy->active)
		return sd_json_variant_new_null(ret);
	outlook = lifetime_policy_outlook(policy);
	return sd_json_buildo(ret, COUNT("asked_s", lround(outlook.asked_s)),
			      COUNT_IF_KNOWN("expected_s", outlook.expected_s),
			      COUNT_IF_KNOWN("longest_s", outlook.longest_s),
			      BOOLEAN("reachable", outlook.reachable));
}
