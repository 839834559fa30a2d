// SPDX-License-Identifier: GPL-2.0-only
#include "wattmeter.h"

#include <errno.h>
#include <math.h>
#include <time.h>

#include "grace/clock.h"
#include "platform/battery.h"

#define RAPL_WINDOW_S 2
#define RAPL_WRAP_S 30
#define BATTERY_WINDOW_S 20
#define SETTLE_SHARE 0.25
#define POWER_SAMPLES 20
#define GAUGE_POLL_S 0.05
#define GAUGE_PATIENCE 6 /* windows */

static int pause_for(struct wattmeter *meter, double seconds, struct problem *problem)
{
	struct timespec span = { (time_t)seconds, (long)(fmod(seconds, 1) * NS_PER_S) };
	int caught = sigtimedwait(&meter->stops, NULL, &span);

	if (caught < 0)
		return 0;
	meter->stopped_by = caught;
	return problem_set(problem, -EINTR, "interrupted");
}

static int read_battery(const struct wattmeter *meter, struct battery *ret, struct problem *problem)
{
	*ret = battery_read(meter->sysfs);
	if (!ret->present)
		return problem_set(problem, -ENODEV, "there is no battery: write the power table by hand");
	if (ret->on_mains)
		return problem_set(problem, -EBUSY,
				   "the battery shows no drain on mains: unplug the charger");
	if (isnan(ret->power_w) && isnan(ret->energy_wh))
		return problem_set(
			problem, -ENODATA,
			"the battery tells neither power nor energy: write the power table by hand");
	return 0;
}

int wattmeter_open(struct wattmeter *meter, struct problem *problem)
{
	struct problem no_battery;
	struct battery battery;
	int r = meter->source == METER_BATTERY ? -ENODEV : rapl_open(&meter->rapl, meter->sysfs, problem);

	if (r >= 0) {
		meter->source = METER_RAPL;
	} else if (meter->source == METER_RAPL) {
		return r;
	} else if (read_battery(meter, &battery, &no_battery) >= 0) {
		meter->source = METER_BATTERY;
	} else if (meter->source == METER_BATTERY) {
		return problem_set(problem, r, "%s", no_battery.text);
	} else {
		return problem_set(problem, r, "%s; and %s", problem->text, no_battery.text);
	}
	if (!meter->window_s)
		meter->window_s = meter->source == METER_RAPL ? RAPL_WINDOW_S : BATTERY_WINDOW_S;
	return 0;
}

static int measure_rapl(struct wattmeter *meter, double *ret_mw, struct problem *problem)
{
	int parts = ceil(meter->window_s / RAPL_WRAP_S);
	double start_j = 0, end_j = 0, start_s;
	int r = rapl_read(&meter->rapl, &start_j, problem);

	start_s = boot_s();
	for (int i = 0; !r && i < parts; i++)
		r = pause_for(meter, meter->window_s / parts, problem)
			    ?: rapl_read(&meter->rapl, &end_j, problem);
	*ret_mw = 1e3 * (end_j - start_j) / (boot_s() - start_s);
	return r;
}

static int average_power(struct wattmeter *meter, double *ret_mw, struct problem *problem)
{
	unsigned count = 0;
	double sum_w = 0;

	for (int i = 0; i < POWER_SAMPLES; i++) {
		struct battery battery = { 0 };
		int r = pause_for(meter, meter->window_s / POWER_SAMPLES, problem)
				?: read_battery(meter, &battery, problem);

		if (r < 0)
			return r;
		if (!isnan(battery.power_w)) {
			sum_w += battery.power_w;
			count++;
		}
	}
	if (!count)
		return problem_set(problem, -ENODATA, "the battery stopped telling its power: try again");
	*ret_mw = 1e3 * sum_w / count;
	return 0;
}

/* A gauge moves in steps, and is right only at the moment that it takes one. */
static int await_step(struct wattmeter *meter, double *ret_wh, struct problem *problem)
{
	double patience_s = GAUGE_PATIENCE * meter->window_s, until_s = boot_s() + patience_s,
	       before_wh = NAN;

	while (boot_s() < until_s) {
		struct battery battery;
		int r = read_battery(meter, &battery, problem);

		if (r < 0)
			return r;
		if (battery.energy_wh < before_wh) {
			*ret_wh = battery.energy_wh;
			return 0;
		}
		before_wh = battery.energy_wh;
		r = pause_for(meter, GAUGE_POLL_S, problem);
		if (r < 0)
			return r;
	}
	return problem_set(problem, -ETIMEDOUT,
			   "the battery's gauge did not move in %.0f s: give a longer --time", patience_s);
}

static int measure_battery(struct wattmeter *meter, double *ret_mw, struct problem *problem)
{
	double start_wh = 0, end_wh = 0, start_s;
	struct battery battery;
	int r = read_battery(meter, &battery, problem);

	if (r < 0)
		return r;
	if (!isnan(battery.power_w))
		return average_power(meter, ret_mw, problem);
	r = await_step(meter, &start_wh, problem);
	start_s = boot_s();
	if (!r)
		r = pause_for(meter, meter->window_s, problem) ?: await_step(meter, &end_wh, problem);
	*ret_mw = 3600e3 * (start_wh - end_wh) / (boot_s() - start_s);
	return r;
}

int wattmeter_measure(struct wattmeter *meter, double *ret_mw, struct problem *problem)
{
	int r = pause_for(meter, SETTLE_SHARE * meter->window_s, problem);

	if (r < 0)
		return r;
	return (meter->source == METER_RAPL ? measure_rapl : measure_battery)(meter, ret_mw, problem);
}
