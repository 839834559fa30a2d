// SPDX-License-Identifier: GPL-2.0-only
/* QEMU's meter, with the idle power and the rest of the machine added. A mW for a ns is a pJ. */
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
static u64 settled_ns, settled_pj;

static u64 above_idle_pj(void)
{
	u64 nj = 0;

	for (enum lab_counter part = LAB_CORES_NJ; part <= LAB_SWITCHES_NJ; part++)
		nj += lab_meter_read(part, 0, 0);
	return nj * 1000;
}

static void settle(void)
{
	u64 now_ns = ktime_get_ns(), now_pj = above_idle_pj(), spent_pj;

	/* Options given at load are set before there is anything to meter. */
	if (!settled_ns)
		return;
	spent_pj = now_pj - settled_pj + (now_ns - settled_ns) * idle_mw * num_possible_cpus();
	energy.cpus_pj += spent_pj;
	if (!mains)
		energy.drained_pj += spent_pj + (now_ns - settled_ns) * base_mw;
	settled_ns = now_ns;
	settled_pj = now_pj;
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
	settled_pj = above_idle_pj();
}
