// SPDX-License-Identifier: GPL-2.0-only
/* A powercap zone that counts the CPUs' energy and wraps, as a RAPL package does. */
#include <linux/module.h>
#include <linux/powercap.h>

#include "simcpu.h"

#define PJ_PER_UJ 1000000

static unsigned long rapl_uj;
module_param(rapl_uj, ulong, 0444);
MODULE_PARM_DESC(rapl_uj, "where the RAPL counter wraps; 0 for no counter");

static int read_energy(struct powercap_zone *zone, u64 *energy_uj)
{
	*energy_uj = meter_read().cpus_pj / PJ_PER_UJ % rapl_uj;
	return 0;
}

static int read_range(struct powercap_zone *zone, u64 *range_uj)
{
	*range_uj = rapl_uj;
	return 0;
}

static int read_no_limit(struct powercap_zone *zone, int constraint, u64 *value)
{
	return -EOPNOTSUPP;
}

static int set_no_limit(struct powercap_zone *zone, int constraint, u64 value)
{
	return -EOPNOTSUPP;
}

static const struct powercap_zone_ops counter = {
	.get_energy_uj = read_energy,
	.get_max_energy_range_uj = read_range,
};

/* The class wants these even of a zone with no limits. */
static const struct powercap_zone_constraint_ops limits = {
	.get_power_limit_uw = read_no_limit,
	.set_power_limit_uw = set_no_limit,
	.get_time_window_us = read_no_limit,
	.set_time_window_us = set_no_limit,
};

int rapl_start(void)
{
	struct powercap_control_type *type;

	if (!rapl_uj)
		return 0;
	type = powercap_register_control_type(NULL, "simcpu-rapl", NULL);
	if (IS_ERR(type))
		return PTR_ERR(type);
	return PTR_ERR_OR_ZERO(powercap_register_zone(NULL, type, "package-0", NULL, &counter, 0, &limits));
}
