// SPDX-License-Identifier: GPL-2.0-only
/* Energy as time at each speed times the power table. A mW for a ns is a pJ. */
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/timekeeping.h>

#include "simcpu.h"

unsigned int idle_mw;
module_param_cb(idle_mw, &metered_uint_ops, &idle_mw, 0644);
MODULE_PARM_DESC(idle_mw, "an idle CPU's power");

static unsigned int base_mw;
module_param_cb(base_mw, &metered_uint_ops, &base_mw, 0644);
MODULE_PARM_DESC(base_mw, "what the rest of the machine draws from the battery, such as a screen");

static DEFINE_MUTEX(lock);
static struct energy energy;
static u64 settled_ns, settled_busy_pj, settled_idle_ns;

static void settle(void)
{
	u64 now_ns = ktime_get_ns(), busy_pj = 0, idle_ns = 0, spent_pj;
	int cpu;

	/* Options given at load are set before there is anything to meter. */
	if (!settled_ns)
		return;
	for_each_possible_cpu(cpu) {
		const struct residency *at = core_residency(cpu);
		const struct cluster *cluster = cluster_of(cpu);

		for (int i = 0; i < cluster->count; i++) {
			busy_pj += at[i].busy_ns * cluster->busy_mw[i];
			idle_ns += at[i].idle_ns;
		}
	}
	spent_pj = busy_pj - settled_busy_pj + (idle_ns - settled_idle_ns) * idle_mw;
	energy.cpus_pj += spent_pj;
	if (!mains)
		energy.drained_pj += spent_pj + (now_ns - settled_ns) * base_mw;
	settled_ns = now_ns;
	settled_busy_pj = busy_pj;
	settled_idle_ns = idle_ns;
}

static int set_metered(const char *text, const struct kernel_param *option)
{
	guard(mutex)(&lock);
	settle();
	return param_set_uint(text, option);
}

const struct kernel_param_ops metered_uint_ops = { .set = set_metered, .get = param_get_uint };

struct energy meter_read(void)
{
	guard(mutex)(&lock);
	settle();
	return energy;
}

void meter_start(void)
{
	guard(mutex)(&lock);
	settled_ns = ktime_get_ns();
}
