// SPDX-License-Identifier: GPL-2.0-only
#include "varlink/status.h"

#include <errno.h>

#include "adapt.h"
#include "attach.h"
#include "battery/meter.h"
#include "discovery/adopt.h"
#include "grace/clock.h"
#include "macro.h"
#include "varlink/describe.h"

#define FRESH_NS (100 * NS_PER_MS) /* reading sysfs costs more than all the rest of a status */

static enum power_source least_trusted_source(const struct machine *machine)
{
	enum power_source source = POWER_CONFIGURED;

	for (unsigned i = 0; i < machine->domain_count; i++)
		if (machine->domains[i].power_source > source)
			source = machine->domains[i].power_source;
	return source;
}

static double total_utility(const struct reservation_table *table)
{
	double utility = 0;

	for_each_reservation(reservation, table)
		if (!reservation_is_dormant(reservation))
			utility += level_utility(reservation->levels, reservation->level);
	return utility;
}

int method_status(const struct method_context *context, struct connection *c,
		  sd_json_variant *parameters UNUSED)
{
	AUTO_JSON *reservations = NULL, *cpus = NULL, *battery = NULL, *lifetime = NULL;
	bool attached = scheduler_is_attached(context->scheduler);
	struct hardware *hardware = context->hardware;
	const char *speed_problem;
	int r;

	if (now_ns() > hardware->checked_ns + FRESH_NS)
		hardware_check(hardware);
	speed_problem = attached ? hardware_speed_problem(hardware) : "the scheduler is detached";

	r = describe_reservations(context->reservations, &reservations);
	if (r < 0)
		return r;
	r = describe_cpus(context->scheduler, hardware, context->adaptation->reserved_khz, &cpus);
	if (r < 0)
		return r;
	r = describe_battery(&battery);
	if (r < 0)
		return r;
	r = describe_lifetime(context->lifetime_policy, &lifetime);
	if (r < 0)
		return r;
	return sd_varlink_replybo(
		c->link, SD_JSON_BUILD_PAIR_BOOLEAN("attached", attached),
		SD_JSON_BUILD_PAIR_STRING("detached_reason",
					  attached ? NULL : context->attachment->detached.text),
		SD_JSON_BUILD_PAIR_BOOLEAN("speed_control", !speed_problem),
		SD_JSON_BUILD_PAIR_STRING("speed_control_reason", speed_problem),
		SD_JSON_BUILD_PAIR_STRING(
			"speed_backend",
			speed_backend_name(attached ? hardware->machine.domains->backend : BACKEND_NONE)),
		SD_JSON_BUILD_PAIR_STRING("speed_source", speed_source_name(counters_source(
								  &hardware->counters, &hardware->machine))),
		SD_JSON_BUILD_PAIR_STRING("speed_policy", speed_policy_name(context->config->speed_policy)),
		SD_JSON_BUILD_PAIR_STRING("policy",
					  context->lifetime_policy->active ? "lifetime" : "max-utility"),
		SD_JSON_BUILD_PAIR_VARIANT("lifetime", lifetime),
		SD_JSON_BUILD_PAIR_VARIANT("battery", battery),
		SD_JSON_BUILD_PAIR_STRING("power_source",
					  power_source_name(least_trusted_source(&hardware->machine))),
		SD_JSON_BUILD_PAIR_REAL("cpu_energy_j", meter_total_j(meter_read(context->scheduler))),
		SD_JSON_BUILD_PAIR_REAL("utility", total_utility(context->reservations)),
		SD_JSON_BUILD_PAIR_VARIANT("cpus", cpus), SD_JSON_BUILD_PAIR_VARIANT("tasks", reservations));
}

static int show(struct connection *c, struct reservation *reservation)
{
	static const char *const predictors[] = { "none", "size", "pattern" };
	AUTO_JSON *about = NULL, *levels = NULL, *histogram = NULL, *schedule = NULL;
	int r = describe_reservation(reservation, &about);

	if (r < 0)
		return r;
	r = describe_levels(reservation, &levels);
	if (r < 0)
		return r;
	r = describe_histogram(&reservation->window, &histogram);
	if (r < 0)
		return r;
	r = describe_schedule(&reservation->speed_plan, &schedule);
	if (r < 0)
		return r;
	return sd_varlink_replybo(
		c->link, SD_JSON_BUILD_PAIR_VARIANT("task", about),
		SD_JSON_BUILD_PAIR_VARIANT("levels", levels),
		SD_JSON_BUILD_PAIR_VARIANT("histogram", histogram),
		SD_JSON_BUILD_PAIR_STRING("predictor", predictors[reservation->speed_plan.predictor]),
		SD_JSON_BUILD_PAIR_VARIANT("schedule", schedule));
}

int find_task(const struct method_context *context, struct connection *c, sd_json_variant *parameters,
	      struct reservation **ret, struct problem *problem)
{
	uint64_t id = sd_json_variant_unsigned(sd_json_variant_by_key(parameters, "id"));

	*ret = reservation_by_public_id(context->reservations, id);
	if (!*ret)
		return problem_set(problem, -EINVAL, "no task has the ID %llu: see `gracectl status`",
				   (unsigned long long)id);
	if ((*ret)->owner.uid != c->user->uid && !connection_is_admin(c, context->config->admin_group))
		return problem_set(problem, -EPERM, "that task is another user's: use sudo");
	return 0;
}

int method_show(const struct method_context *context, struct connection *c, sd_json_variant *parameters)
{
	struct reservation *reservation;
	struct problem problem;
	int r = find_task(context, c, parameters, &reservation, &problem);

	return r < 0 ? connection_refuse(c, r, "%s", problem.text) : show(c, reservation);
}

int method_release(const struct method_context *context, struct connection *c, sd_json_variant *parameters)
{
	struct reservation *reservation;
	struct problem problem;
	int r = find_task(context, c, parameters, &reservation, &problem);

	if (r < 0)
		return connection_refuse(c, r, "%s", problem.text);
	r = adopt_release(context->adopter, reservation, &problem);
	if (r < 0)
		return connection_refuse(c, r, "%s", problem.text);
	return sd_varlink_replybo(c->link,
				  SD_JSON_BUILD_PAIR_VARIANT("id", sd_json_variant_by_key(parameters, "id")));
}

int method_history(const struct method_context *context, struct connection *c,
		   sd_json_variant *parameters UNUSED)
{
	AUTO_JSON *programs = NULL;
	int r = describe_history(context->history, context->reservations, c->user->uid, &programs);

	return r < 0 ? r : sd_varlink_replybo(c->link, SD_JSON_BUILD_PAIR_VARIANT("programs", programs));
}
