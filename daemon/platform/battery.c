// SPDX-License-Identifier: GPL-2.0-only
#include "platform/battery.h"

#include <math.h>
#include <string.h>

#include "platform/sysfs.h"

/* A gauge that has not relearned its pack reads a little over full. More than this is a fault. */
#define OVER_FULL_MAX 1.1
#define POWER_MAX_W 1000
#define TRICKLE_W 0.5 /* less than any machine runs on */
#define HELD_SLACK_PERCENT 1

/* NAN carries through the arithmetic below, so one unknown term makes its result unknown. */
static double or_else(double value, double fallback)
{
	return isnan(value) ? fallback : value;
}

/* A file in millionths, where 0 is a driver's way of saying that it does not know. */
static double positive(const char *supply, const char *name)
{
	double value = sysfs_number(supply, name) / 1e6;

	return value > 0 ? value : NAN;
}

/* The present figure, or else the gauge's own average. In millionths too. */
static double latest(const char *supply, const char *figure)
{
	double now = sysfs_number(supply, path_of("%s_now", figure).text);

	return or_else(now, sysfs_number(supply, path_of("%s_avg", figure).text)) / 1e6;
}

static double present_v(const char *supply)
{
	return or_else(positive(supply, "voltage_now"), positive(supply, "voltage_avg"));
}

static double possible(double value, double full)
{
	return value < 0 || value > full * OVER_FULL_MAX ? NAN : value;
}

/* The design voltage: the present one sags under load, which would look like drain. */
static double nominal_v(const char *supply)
{
	return or_else(positive(supply, "voltage_min_design"),
		       or_else(positive(supply, "voltage_max_design"), present_v(supply)));
}

/* Drivers disagree on the sign, so the direction comes from status. */
static double draw_w(const char *supply)
{
	double watts = fabs(latest(supply, "power"));

	if (!(watts > 0))
		watts = or_else(fabs(latest(supply, "current")) *
					or_else(present_v(supply), nominal_v(supply)),
				watts);
	return watts < POWER_MAX_W ? watts : NAN;
}

static struct battery read_pack(const char *supply)
{
	double volts = nominal_v(supply), percent = possible(sysfs_number(supply, "capacity"), 100);
	double design_wh = or_else(positive(supply, "energy_full_design"),
				   positive(supply, "charge_full_design") * volts);
	double full_wh = or_else(positive(supply, "energy_full"), positive(supply, "charge_full") * volts);
	double now_wh = or_else(latest(supply, "energy"), latest(supply, "charge") * volts);
	struct battery pack = {
		.full_wh = or_else(full_wh, design_wh),
		.energy_wh = possible(now_wh, fmax(full_wh, design_wh)),
		.power_w = draw_w(supply),
	};

	pack.percent = or_else(100 * pack.energy_wh / pack.full_wh, percent);
	if (pack.percent > 100)
		pack.percent = 100;
	if (isnan(pack.energy_wh)) {
		pack.energy_wh = pack.full_wh * pack.percent / 100;
		pack.estimated = !isnan(pack.energy_wh);
	}
	return pack;
}

enum flow {
	FLOW_IN,
	FLOW_HELD,   /* by a charger */
	FLOW_UNSURE, /* the adapters know better */
	FLOW_OUT,
	FLOWS
};

/* Firmware has no word for a pack that is held at its charge limit, and calls it Discharging or Unknown. */
static enum flow flow_of(const char *supply, const struct battery *pack)
{
	double limit = or_else(sysfs_number(supply, "charge_control_end_threshold"), 100);
	bool at_limit = fabs(pack->percent - limit) <= HELD_SLACK_PERCENT;
	bool still = isnan(pack->power_w) ? at_limit : pack->power_w < TRICKLE_W;
	char status[32];

	sysfs_read(supply, "status", status, sizeof(status));
	if (!strcmp(status, "Charging"))
		return FLOW_IN;
	if (!strcmp(status, "Full") || !strcmp(status, "Not charging"))
		return FLOW_HELD;
	if (!strcmp(status, "Discharging"))
		return still ? FLOW_UNSURE : FLOW_OUT;
	return still && at_limit ? FLOW_HELD : FLOW_UNSURE;
}

struct tally {
	struct battery sum;
	double weighted_percent;
	unsigned packs, flows[FLOWS], adapters, adapters_online;
};

static void add_pack(struct tally *tally, const char *supply)
{
	struct battery pack = read_pack(supply);
	enum flow flow = flow_of(supply, &pack);

	tally->packs++;
	tally->sum.estimated |= pack.estimated;
	tally->sum.energy_wh += pack.energy_wh;
	tally->sum.full_wh += pack.full_wh;
	tally->sum.percent += pack.percent;
	tally->weighted_percent += pack.percent * pack.full_wh;
	tally->flows[flow]++;
	/* A second pack may wait its turn, with no word of its draw. */
	if (flow == FLOW_OUT || (flow == FLOW_UNSURE && pack.power_w > 0))
		tally->sum.power_w += pack.power_w;
}

/* A weak charger is online while the pack drains, and some machines list no adapter at all. */
static bool is_on_mains(const struct tally *tally)
{
	if (tally->flows[FLOW_OUT])
		return false;
	return tally->adapters_online || tally->flows[FLOW_IN] ||
	       (!tally->adapters && tally->flows[FLOW_HELD] == tally->packs);
}

struct battery battery_read(const char *sysfs)
{
	LISTING supplies = listing_open(sysfs, "class/power_supply");
	struct tally tally = { 0 };
	const char *name;

	while ((name = listing_next(&supplies, "*"))) {
		struct path supply = path_of("%s/class/power_supply/%s", sysfs, name);

		if (sysfs_is(supply.text, "scope", "Device") || sysfs_is(supply.text, "present", "0"))
			continue;
		if (sysfs_is(supply.text, "type", "Battery")) {
			add_pack(&tally, supply.text);
		} else if (sysfs_exists(supply.text, "online")) {
			tally.adapters++;
			tally.adapters_online += sysfs_number(supply.text, "online") > 0;
		}
	}
	if (!tally.packs)
		return (struct battery){
			.on_mains = true, .energy_wh = NAN, .full_wh = NAN, .percent = NAN, .power_w = NAN
		};

	tally.sum.present = true;
	tally.sum.on_mains = is_on_mains(&tally);
	tally.sum.percent =
		or_else(tally.weighted_percent / tally.sum.full_wh, tally.sum.percent / tally.packs);
	if (tally.sum.on_mains || !tally.sum.power_w)
		tally.sum.power_w = NAN;
	return tally.sum;
}
