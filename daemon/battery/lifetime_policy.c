// SPDX-License-Identifier: GPL-2.0-only
/* The lifetime policy: reads the battery, and turns what it can pay for into levels and a best-effort speed.
 */
#include <math.h>
#include <time.h>
#include <unistd.h>

#include "manager.h"
#include "platform/battery.h"
#include "storage/store.h"

#define POLICY_FILE RUN_DIRECTORY "/policy.json"
#define POLICY_VERSION 1
#define J_PER_WH 3600
#define NOMINAL_WH \
	50 /* for a gauge that gives only a percentage; the filter's gain makes up the difference */
#define BISECTIONS 10
#define SMOOTHING 0.3

/* The user's clock keeps running in suspend. */
static double boot_s(void)
{
	struct timespec now;

	clock_gettime(CLOCK_BOOTTIME, &now);
	return now.tv_sec + now.tv_nsec / 1e9;
}

struct meters {
	double reserved_j, fair_j, fair_s;
};

static struct meters read_meters(const struct manager *m)
{
	struct meters sum = { 0 };

	for (unsigned cpu = 0; cpu < m->scheduler.cpu_count; cpu++) {
		sum.reserved_j += m->scheduler.cpu_states[cpu].reserved_nj / 1e9;
		sum.fair_j += m->scheduler.cpu_states[cpu].fair_nj / 1e9;
		sum.fair_s += m->scheduler.cpu_states[cpu].fair_ns / 1e9;
	}
	return sum;
}

double metered_energy_j(const struct manager *m)
{
	struct meters meters = read_meters(m);

	return meters.reserved_j + meters.fair_j;
}

/* The smoothed meter takes minutes to show a new level, task or profile. The model knows of them at once. */
static void follow_model(struct manager *m)
{
	struct endurance *e = &m->endurance;
	double filled, modelled_w = adapt_predict_w(m, e->upgrade_share, &filled);

	e->reserved_w = fmax(e->reserved_w + modelled_w - e->modelled_w, 0);
	e->modelled_w = modelled_w;
}

static void update_rates(struct manager *m, double now_s)
{
	struct endurance *e = &m->endurance;
	struct meters now = read_meters(m);
	double seconds = now_s - e->read_s, weight = e->lifetime.readings > 1 ? SMOOTHING : 1;

	follow_model(m);
	if (e->lifetime.readings && seconds > 0) {
		e->reserved_w += weight * ((now.reserved_j - e->reserved_j) / seconds - e->reserved_w);
		e->fair_w += weight * ((now.fair_j - e->fair_j) / seconds - e->fair_w);
		e->fair_cpus += weight * ((now.fair_s - e->fair_s) / seconds - e->fair_cpus);
	}
	e->read_s = now_s;
	e->reserved_j = now.reserved_j;
	e->fair_j = now.fair_j;
	e->fair_s = now.fair_s;
}

static double slowest_mw(const struct manager *m)
{
	double sum = 0;

	for (unsigned i = 0; i < m->machine.domain_count; i++)
		sum += power_for_demand_mw(&m->efficient[i], m->efficient[i].khz[0]);
	return sum / m->machine.domain_count;
}

/* Returns an upgrade share, with room on both sides, for the best levels whose modelled power is within
 * goal_w. */
static double best_share(struct manager *m, double goal_w)
{
	double low = 0, high = 1, filled;

	if (adapt_predict_w(m, 1, &filled) <= goal_w)
		return 1;
	for (int i = 0; i < BISECTIONS; i++)
		*(adapt_predict_w(m, (low + high) / 2, &filled) <= goal_w ? &low : &high) = (low + high) / 2;
	adapt_predict_w(m, low, &filled);
	return fmin((filled + low) / 2, low);
}

/* Levels come first. Best effort keeps its slowest speed, and gets whatever they leave. */
static void steer(struct manager *m)
{
	struct endurance *e = &m->endurance;
	double fair_floor_w = fmin(e->fair_w, e->fair_cpus * slowest_mw(m) / 1e3),
	       goal_w = lifetime_goal_w(&e->lifetime);
	double filled, modelled_w = e->modelled_w;
	/* The tables price an ideal schedule. The meter says how far today's is from that. */
	double excess_w = e->reserved_w - modelled_w;

	e->least_w = fmax(adapt_predict_w(m, 0, &filled) + excess_w, 0) + fair_floor_w;
	if (lifetime_review(&e->lifetime, e->reserved_w + fair_floor_w, e->planned_s)) {
		e->upgrade_share = best_share(m, goal_w - fair_floor_w - excess_w);
		follow_model(m);
		if (e->modelled_w != modelled_w)
			e->planned_s = e->read_s;
		adapt(m);
	}
	e->fair_mw = (goal_w - e->reserved_w) * 1e3 / fmax(e->fair_cpus, 1e-3);
	hardware_publish(m);

	if (!e->warned &&
	    lifetime_expected_s(&e->lifetime, e->least_w) < 0.97 * (e->lifetime.end_s - e->read_s)) {
		log_warning(
			"the battery cannot last the %.0f min asked for: at the lowest quality it lasts %.0f min",
			(e->lifetime.end_s - e->read_s) / 60,
			lifetime_expected_s(&e->lifetime, e->least_w) / 60);
		e->warned = true;
	}
}

static void lift_limits(struct manager *m)
{
	if (m->endurance.upgrade_share == 1 && isinf(m->endurance.fair_mw))
		return;
	m->endurance.upgrade_share = 1;
	m->endurance.fair_mw = INFINITY;
	hardware_publish(m);
	adapt(m);
}

static int on_poll(sd_event_source *source UNUSED, uint64_t usec UNUSED, void *userdata)
{
	struct manager *m = userdata;
	struct endurance *e = &m->endurance;
	struct battery battery = battery_read(SYSFS);
	double now_s = boot_s(), asleep_s = now_s - now_ns() / 1e9;
	double full_wh =
		isfinite(battery.energy_wh) ? fmax(battery.full_wh, battery.energy_wh / 1.05) : NOMINAL_WH;
	double energy_wh =
		isfinite(battery.energy_wh) ? battery.energy_wh : battery.percent / 100 * NOMINAL_WH;

	if (now_s >= e->lifetime.end_s) {
		log_info("the battery has lasted the time asked for: back to maximum utility");
		endurance_set(m, 0);
		return 0;
	}
	e->on_battery = battery.present && !battery.on_mains;
	if (!e->on_battery || asleep_s > e->asleep_s + 1)
		lifetime_restart(&e->lifetime);
	e->asleep_s = asleep_s;
	update_rates(m, now_s);

	if (!e->on_battery) {
		lift_limits(m);
	} else {
		lifetime_observe(&e->lifetime,
				 &(struct gauge_reading){ now_s, energy_wh * J_PER_WH, full_wh * J_PER_WH,
							  battery.power_w, e->reserved_j + e->fair_j });
		if (lifetime_known(&e->lifetime))
			steer(m);
	}
	manager_after(m, &e->timer, lifetime_poll_s(&e->lifetime) * NS_PER_S, on_poll, m);
	return 0;
}

static void start(struct manager *m, struct lifetime lifetime)
{
	struct endurance *e = &m->endurance;

	*e = (struct endurance){ .active = true,
				 .lifetime = lifetime,
				 .timer = e->timer,
				 .planned_s = -INFINITY,
				 .upgrade_share = e->upgrade_share,
				 .fair_mw = e->fair_mw };
	on_poll(NULL, 0, m);
}

void endurance_set(struct manager *m, double span_s)
{
	struct lifetime lifetime = lifetime_start(boot_s(), span_s);
	AUTO_JSON *policy = NULL;

	if (!span_s) {
		m->endurance.active = false;
		sd_event_source_set_enabled(m->endurance.timer, SD_EVENT_OFF);
		unlink(POLICY_FILE);
		lift_limits(m);
		return;
	}
	if (sd_json_buildo(&policy, SD_JSON_BUILD_PAIR_UNSIGNED("span_s", (uint64_t)span_s),
			   SD_JSON_BUILD_PAIR_UNSIGNED("boottime_end_s", (uint64_t)ceil(lifetime.end_s))) <
		    0 ||
	    store_write(POLICY_FILE, POLICY_VERSION, policy) < 0)
		log_warning("cannot write " POLICY_FILE
			    ": the lifetime will not outlast a restart of graced");
	start(m, lifetime);
}

void endurance_resume(struct manager *m)
{
	AUTO_JSON *policy = NULL;
	double span_s;

	if (store_read(POLICY_FILE, POLICY_VERSION, &policy) < 0)
		return;
	span_s = sd_json_variant_unsigned(sd_json_variant_by_key(policy, "span_s"));
	if (span_s >= GRACE_LIFETIME_MIN_S && span_s <= GRACE_LIFETIME_MAX_S)
		start(m, lifetime_start(
				 sd_json_variant_unsigned(sd_json_variant_by_key(policy, "boottime_end_s")) -
					 span_s,
				 span_s));
}

int endurance_describe(const struct manager *m, sd_json_variant **ret)
{
	const struct endurance *e = &m->endurance;
	bool measured = lifetime_known(&e->lifetime);
	/* Until the drain has been watched, a battery that states its power gives a first answer. */
	bool known = e->on_battery && (measured || (e->lifetime.readings && e->lifetime.last.power_w > 0));
	double asked_s = fmax(e->lifetime.end_s - boot_s(), 0);
	double expected_s = lifetime_expected_s(&e->lifetime, measured ? e->reserved_w + e->fair_w : 0);
	double longest_s = fmax(lifetime_expected_s(&e->lifetime, measured ? e->least_w : 0), expected_s);

	if (!e->active)
		return sd_json_variant_new_null(ret);
	return sd_json_buildo(
		ret, SD_JSON_BUILD_PAIR_UNSIGNED("asked_s", (uint64_t)lround(asked_s)),
		SD_JSON_BUILD_PAIR_CONDITION(known, "expected_s",
					     SD_JSON_BUILD_UNSIGNED((uint64_t)expected_s)),
		SD_JSON_BUILD_PAIR_CONDITION(known && measured, "longest_s",
					     SD_JSON_BUILD_UNSIGNED((uint64_t)longest_s)),
		SD_JSON_BUILD_PAIR_BOOLEAN("reachable", !known || !measured || longest_s >= 0.97 * asked_s));
}
