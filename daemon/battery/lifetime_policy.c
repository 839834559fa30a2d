// SPDX-License-Identifier: GPL-2.0-only
#include "battery/lifetime_policy.h"

#include <assert.h>
#include <math.h>
#include <time.h>
#include <unistd.h>

#include "grace/clock.h"
#include "log.h"
#include "macro.h"
#include "paths.h"
#include "platform/battery.h"
#include "platform/wall_clock.h"
#include "storage/store.h"

#define POLICY_VERSION 1
#define J_PER_WH 3600
#define BISECTIONS 10
#define CLOCK_SLACK_S 2 /* the wall clock is read in whole seconds */
#define SMOOTHING 0.3
#define SETTLING_POLLS 10   /* until the smoothed meter shows a new plan */
#define WORTH_A_CHANGE 0.02 /* of the reservations' power */
#define REACHED_SHARE 0.97  /* lasting this much of the time asked for counts as reaching it */

/* For a gauge that gives only a percentage. The filter's gain makes up the difference. */
#define NOMINAL_WH 50

/* The smoothed meter takes minutes to show a new level, reservation or profile. The model knows at once. */
static void follow_model(struct lifetime_policy *p)
{
	double modelled_w = adapt_present_w(p->adaptation);

	p->reserved_w = fmax(p->reserved_w + modelled_w - p->modelled_w, 0);
	p->modelled_w = modelled_w;
}

/* A player seeks to change level. Taken for its new rate, that burst would bring another change. */
static bool has_sought(const struct reservation_table *table, double seconds)
{
	for_each_reservation(reservation, table)
		if (reservation->seeking ||
		    (reservation->sought_ns && reservation->sought_ns + seconds * NS_PER_S > now_ns()))
			return true;
	return false;
}

static void update_rates(struct lifetime_policy *p, double now_s)
{
	struct meter_reading now = meter_read(p->scheduler), last = p->meter;
	double seconds = now_s - p->read_s, weight = p->lifetime.readings > 1 ? SMOOTHING : 1;

	follow_model(p);
	if (p->lifetime.readings && seconds > 0) {
		if (!has_sought(p->adaptation->reservations, seconds))
			p->reserved_w +=
				weight * ((now.reserved_j - last.reserved_j) / seconds - p->reserved_w);
		p->best_effort_w +=
			weight * ((now.best_effort_j - last.best_effort_j) / seconds - p->best_effort_w);
		p->best_effort_cpus +=
			weight * ((now.best_effort_s - last.best_effort_s) / seconds - p->best_effort_cpus);
	}
	p->read_s = now_s;
	p->meter = now;
}

/* Of the average CPU. */
static double slowest_mw(const struct hardware *hardware)
{
	double sum = 0, count = 0;

	for (const struct cpu_capacity *cpu = hardware->cpus; cpu < hardware->cpus + hardware->cpu_count;
	     cpu++)
		if (cpu->speeds) {
			sum += power_for_demand_mw(cpu->speeds, cpu->speeds->khz[0]);
			count++;
		}
	return sum / count;
}

/* The upgrade share for the best levels whose modelled power is within goal_w. */
static double best_share(struct adaptation *adaptation, double goal_w)
{
	double low = 0, high = 1;

	if (adapt_predict_w(adaptation, 1) <= goal_w)
		return 1;
	for (int i = 0; i < BISECTIONS; i++) {
		double middle = (low + high) / 2;

		if (adapt_predict_w(adaptation, middle) <= goal_w)
			low = middle;
		else
			high = middle;
	}
	return low;
}

static void choose_levels(struct lifetime_policy *p, double goal_w)
{
	struct adaptation *adaptation = p->adaptation;
	double upgrade_share = best_share(adaptation, goal_w);
	double step_w = adapt_predict_w(adaptation, upgrade_share) - p->modelled_w;

	/* Several CPUs allow many plans of about the same power. Only one that is nearer the goal is news. */
	if (copysign(1, goal_w - p->modelled_w) * step_w > WORTH_A_CHANGE * p->modelled_w) {
		adapt_limit_upgrades(adaptation, upgrade_share);
		follow_model(p);
		p->planned_s = p->read_s;
	} else if (!adaptation->reservations->count || !upgrade_share) {
		adapt_limit_upgrades(adaptation, upgrade_share); /* for newcomers */
	}
}

static void warn_if_out_of_reach(struct lifetime_policy *p)
{
	double asked_s = p->lifetime.end_s - p->read_s,
	       longest_s = lifetime_expected_s(&p->lifetime, p->least_w);
	bool settled = p->read_s > p->planned_s + SETTLING_POLLS * lifetime_poll_s(&p->lifetime);

	if (!p->warned && settled && longest_s < REACHED_SHARE * asked_s) {
		log_warning(
			"the battery cannot last the %.0f min asked for: at the lowest quality it lasts %.0f min",
			asked_s / 60, longest_s / 60);
		p->warned = true;
	}
}

/* Levels come first. Best effort keeps its slowest speed, and gets whatever they leave. */
static void steer(struct lifetime_policy *p)
{
	double floor_w = fmin(p->best_effort_w, p->best_effort_cpus * slowest_mw(p->hardware) / 1e3);
	double goal_w = lifetime_goal_w(&p->lifetime);
	/* The tables price an ideal schedule. The meter says how far the real one is from that. */
	double excess_w = p->reserved_w - p->modelled_w;

	p->least_w = fmax(adapt_predict_w(p->adaptation, 0) + excess_w, 0) + floor_w;
	if (lifetime_review(&p->lifetime, p->reserved_w + floor_w, p->planned_s))
		choose_levels(p, goal_w - floor_w - excess_w);
	hardware_limit_best_effort(p->hardware, (lifetime_best_effort_goal_w(&p->lifetime) - p->reserved_w) *
							1e3 / fmax(p->best_effort_cpus, 1e-3));
	warn_if_out_of_reach(p);
}

static void lift_limits(struct lifetime_policy *p)
{
	if (p->adaptation->upgrade_share == 1 && isinf(p->hardware->best_effort_mw))
		return;
	hardware_limit_best_effort(p->hardware, INFINITY);
	adapt_limit_upgrades(p->adaptation, 1);
}

static void stop(struct lifetime_policy *p)
{
	p->active = false;
	timer_stop(&p->timer);
	unlink(POLICY_FILE);
	lift_limits(p);
}

static void observe(struct lifetime_policy *p, const struct battery *battery)
{
	bool has_energy = isfinite(battery->energy_wh);
	double energy_wh = has_energy ? battery->energy_wh : battery->percent / 100 * NOMINAL_WH;
	double full_wh = has_energy ? fmax(battery->full_wh, battery->energy_wh / 1.05) : NOMINAL_WH;
	struct gauge_reading reading = {
		.time_s = p->read_s,
		.energy_j = energy_wh * J_PER_WH,
		.full_j = full_wh * J_PER_WH,
		.power_w = battery->power_w,
		.cpu_j = meter_total_j(p->meter),
		.assumed = p->power_source == POWER_ASSUMED,
	};

	lifetime_observe(&p->lifetime, &reading);
}

static void save(const struct lifetime *lifetime, int64_t end_face)
{
	AUTO_JSON *policy = NULL;
	int r = sd_json_buildo(
		&policy, SD_JSON_BUILD_PAIR_UNSIGNED("span_s", (uint64_t)lifetime->span_s),
		SD_JSON_BUILD_PAIR_UNSIGNED("boottime_end_s", (uint64_t)ceil(lifetime->end_s)),
		SD_JSON_BUILD_PAIR_CONDITION(end_face != 0, "local_end_s", SD_JSON_BUILD_INTEGER(end_face)));

	if (r < 0 || store_write(POLICY_FILE, POLICY_VERSION, policy) < 0)
		log_warning("cannot write " POLICY_FILE
			    ": the lifetime will not outlast a restart of graced");
}

/* Where the end lies by the wall clock of this moment, if it follows that. */
static double present_end_s(const struct lifetime *lifetime, int64_t *end_face, double now_s)
{
	double end_s;

	if (!*end_face)
		return lifetime->end_s;
	end_s = now_s + wall_clock_left_s(end_face, time(NULL), (int64_t)(lifetime->end_s - now_s));
	return fabs(end_s - lifetime->end_s) > CLOCK_SLACK_S ? end_s : lifetime->end_s;
}

static void follow_wall_clock(struct lifetime_policy *p, double now_s)
{
	int64_t face = p->end_face;
	double end_s = present_end_s(&p->lifetime, &p->end_face, now_s);

	if (end_s == p->lifetime.end_s && face == p->end_face)
		return;
	end_s = fmax(end_s, now_s);
	log_info("the clock has changed: the battery must now last %.0f min", (end_s - now_s) / 60);
	lifetime_move_end(&p->lifetime, end_s);
	p->planned_s = -INFINITY;
	p->warned = false;
	save(&p->lifetime, p->end_face);
}

static void on_poll(void *userdata)
{
	struct lifetime_policy *p = userdata;
	struct battery battery = battery_read(SYSFS);
	enum power_source power_source = p->hardware->machine.domains->power_source;
	double now_s = boot_s(), suspended_s = now_s - now_ns() / 1e9;

	follow_wall_clock(p, now_s);
	if (now_s >= p->lifetime.end_s) {
		log_info("the battery has lasted the time asked for: back to maximum utility");
		stop(p);
		return;
	}
	p->on_battery = battery.present && !battery.on_mains;
	/* The gain that corrected one source of power figures is wrong for the next. */
	if (!p->on_battery || suspended_s > p->suspended_s + 1 || power_source != p->power_source)
		lifetime_restart(&p->lifetime);
	p->power_source = power_source;
	p->suspended_s = suspended_s;
	update_rates(p, now_s);

	if (p->on_battery) {
		observe(p, &battery);
		if (lifetime_known(&p->lifetime))
			steer(p);
	} else {
		lift_limits(p);
	}
	timer_start(&p->timer, lifetime_poll_s(&p->lifetime) * NS_PER_S);
}

/* The limits of an earlier lifetime stay until the drain is known again. */
static void start(struct lifetime_policy *p, struct lifetime lifetime, int64_t end_face)
{
	*p = (struct lifetime_policy){
		.scheduler = p->scheduler,
		.hardware = p->hardware,
		.adaptation = p->adaptation,
		.timer = p->timer,
		.active = true,
		.lifetime = lifetime,
		.end_face = end_face,
		.planned_s = -INFINITY,
	};
	on_poll(p);
}

void lifetime_policy_set(struct lifetime_policy *p, double span_s, bool wall_clock)
{
	int64_t end_face = wall_clock ? wall_clock_face(time(NULL) + (time_t)span_s) : 0;
	struct lifetime lifetime;

	if (!span_s) {
		stop(p);
		return;
	}
	lifetime = lifetime_start(boot_s(), span_s);
	save(&lifetime, end_face);
	start(p, lifetime, end_face);
}

void lifetime_policy_resume(struct lifetime_policy *p)
{
	AUTO_JSON *policy = NULL;
	double span_s, end_s;
	int64_t end_face;

	if (store_read(POLICY_FILE, POLICY_VERSION, &policy) < 0)
		return;
	span_s = sd_json_variant_unsigned(sd_json_variant_by_key(policy, "span_s"));
	end_s = sd_json_variant_unsigned(sd_json_variant_by_key(policy, "boottime_end_s"));
	end_face = sd_json_variant_integer(sd_json_variant_by_key(policy, "local_end_s"));
	if (span_s >= GRACE_LIFETIME_MIN_S && span_s <= GRACE_LIFETIME_MAX_S)
		start(p, lifetime_start(end_s - span_s, span_s), end_face);
}

struct lifetime_outlook lifetime_policy_outlook(const struct lifetime_policy *p)
{
	const struct lifetime *lifetime = &p->lifetime;
	int64_t end_face = p->end_face;
	double now_s = boot_s();
	struct lifetime_outlook outlook = {
		.asked_s = fmax(present_end_s(lifetime, &end_face, now_s) - now_s, 0),
		.expected_s = NAN,
		.longest_s = NAN,
		.reachable = true,
	};

	assert(p->active);

	if (!p->on_battery)
		return outlook;
	if (lifetime_known(lifetime)) {
		outlook.expected_s = lifetime_expected_s(lifetime, p->reserved_w + p->best_effort_w);
		outlook.longest_s = fmax(lifetime_expected_s(lifetime, p->least_w), outlook.expected_s);
		outlook.reachable = outlook.longest_s >= REACHED_SHARE * outlook.asked_s;
	} else if (lifetime->readings && lifetime->last.power_w > 0) {
		/* Until the drain has been watched, a battery that states its power gives a first answer. */
		outlook.expected_s = lifetime_expected_s(lifetime, 0);
	}
	return outlook;
}

void lifetime_policy_init(struct lifetime_policy *p, sd_event *event, const struct scheduler *scheduler,
			  struct hardware *hardware, struct adaptation *adaptation)
{
	*p = (struct lifetime_policy){ .scheduler = scheduler,
				       .hardware = hardware,
				       .adaptation = adaptation };
	timer_init(&p->timer, event, on_poll, p);
}

void lifetime_policy_done(struct lifetime_policy *p)
{
	timer_done(&p->timer);
}
