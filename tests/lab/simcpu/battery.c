// SPDX-License-Identifier: GPL-2.0-only
/* A battery that the meter drains, and its mains adapter, which stops the drain and does not charge it. */
#include <linux/cpu.h>
#include <linux/module.h>
#include <linux/power_supply.h>

#include "simcpu.h"

#define PJ_PER_UWH 3600000000LL

static unsigned int battery_mwh;
module_param(battery_mwh, uint, 0644);
MODULE_PARM_DESC(battery_mwh, "the battery's energy at load time; 0 for no battery");

static unsigned int gauge_percent;
module_param(gauge_percent, uint, 0644);
MODULE_PARM_DESC(gauge_percent, "the gauge moves in steps of this many percent; 0 for an exact one");

unsigned int mains;
module_param_cb(mains, &metered_uint_ops, &mains, 0644);
MODULE_PARM_DESC(mains, "1 while the adapter is plugged in");

static s64 gauge_uwh(s64 full_uwh)
{
	s64 left_uwh = max_t(s64, full_uwh - (s64)(meter_read().drained_pj / PJ_PER_UWH), 0);
	s64 step_uwh = max_t(s64, full_uwh * gauge_percent / 100, 1);

	return left_uwh - left_uwh % step_uwh;
}

static int read_property(struct power_supply *supply, enum power_supply_property property,
			 union power_supply_propval *value)
{
	s64 full_uwh = battery_mwh * 1000LL;

	switch (property) {
	case POWER_SUPPLY_PROP_ONLINE:
		value->intval = !!mains;
		return 0;
	case POWER_SUPPLY_PROP_STATUS:
		value->intval = mains ? POWER_SUPPLY_STATUS_NOT_CHARGING : POWER_SUPPLY_STATUS_DISCHARGING;
		return 0;
	case POWER_SUPPLY_PROP_ENERGY_FULL:
		value->intval = full_uwh;
		return 0;
	case POWER_SUPPLY_PROP_ENERGY_NOW:
		value->intval = gauge_uwh(full_uwh);
		return 0;
	default:
		return -EINVAL;
	}
}

static const enum power_supply_property battery_properties[] = {
	POWER_SUPPLY_PROP_STATUS,
	POWER_SUPPLY_PROP_ENERGY_FULL,
	POWER_SUPPLY_PROP_ENERGY_NOW,
};

static const struct power_supply_desc battery = {
	.name = "BAT0",
	.type = POWER_SUPPLY_TYPE_BATTERY,
	.properties = battery_properties,
	.num_properties = ARRAY_SIZE(battery_properties),
	.get_property = read_property,
};

static const enum power_supply_property adapter_properties[] = { POWER_SUPPLY_PROP_ONLINE };

static const struct power_supply_desc adapter = {
	.name = "AC",
	.type = POWER_SUPPLY_TYPE_MAINS,
	.properties = adapter_properties,
	.num_properties = ARRAY_SIZE(adapter_properties),
	.get_property = read_property,
};

static int add_supply(const struct power_supply_desc *supply)
{
	return PTR_ERR_OR_ZERO(power_supply_register(get_cpu_device(0), supply, NULL));
}

int battery_start(void)
{
	if (!battery_mwh)
		return 0;
	return add_supply(&battery) ?: add_supply(&adapter);
}
