// SPDX-License-Identifier: GPL-2.0-only
/* The CPUs' description, and /proc/simcpu, which has a row for each CPU and speed: cpu khz busy_ns idle_ns
 * entries. */
#include <linux/module.h>
#include <linux/proc_fs.h>
#include <linux/seq_file.h>

#include "simcpu.h"

struct cluster big;
module_param_array_named(khz, big.khz, uint, &big.count, 0444);
MODULE_PARM_DESC(khz, "speeds, ascending; with none, there is only the battery");
module_param_array_named(busy_mw, big.busy_mw, uint, NULL, 0444);
MODULE_PARM_DESC(busy_mw, "a busy CPU's power at each speed");

unsigned int little_cpus;
module_param(little_cpus, uint, 0444);
MODULE_PARM_DESC(little_cpus, "this many CPUs, from CPU 0, are little ones in one policy");

unsigned int little_ipc_q10 = 1024;
module_param(little_ipc_q10, uint, 0444);
MODULE_PARM_DESC(little_ipc_q10, "a little CPU's work in a cycle, where a big one's is 1024");

struct cluster little;
module_param_array_named(little_khz, little.khz, uint, &little.count, 0444);
MODULE_PARM_DESC(little_khz, "a little CPU's speeds, ascending, and none above the top of khz");
module_param_array_named(little_mw, little.busy_mw, uint, NULL, 0444);
MODULE_PARM_DESC(little_mw, "a busy little CPU's power at each speed");

static int show_residency(struct seq_file *out, void *unused)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		const struct cluster *cluster = cluster_of(cpu);

		for (int i = 0; i < cluster->count; i++) {
			u64 busy_ns = lab_meter_read(LAB_ROW_BUSY_NS, cpu, i);

			seq_printf(out, "%d %u %llu %llu %llu\n", cpu, cluster->khz[i], busy_ns,
				   max(lab_meter_read(LAB_ROW_NS, cpu, i), busy_ns) - busy_ns,
				   lab_meter_read(LAB_ROW_ENTRIES, cpu, i));
		}
	}
	return 0;
}

static int __init make_table(struct cluster *cluster, const char *option)
{
	if (!cluster->count) {
		pr_err("simcpu: give the speeds in %s\n", option);
		return -EINVAL;
	}
	for (int i = 0; i < cluster->count; i++) {
		if (cluster->khz[i] <= (i ? cluster->khz[i - 1] : 0) || cluster->khz[i] > top_khz(&big)) {
			pr_err("simcpu: %s must ascend, from above 0 to at most %u\n", option, top_khz(&big));
			return -EINVAL;
		}
		cluster->table[i].frequency = cluster->khz[i];
	}
	cluster->table[cluster->count].frequency = CPUFREQ_TABLE_END;
	return 0;
}

static int __init simcpu_init(void)
{
	int err;

	meter_start();
	/* A laptop's speeds and RAPL counter are the kernel's own drivers' business. */
	if (!big.count)
		return battery_start();

	err = make_table(&big, "khz") ?: little_cpus ? make_table(&little, "little_khz") : 0;
	if (err)
		return err;
	err = (little_cpus ? publish_capacities() : 0) ?: driver_start();
	if (err)
		return err;

	/* The kernel now calls into the module, which has no way out. A guest needs its hardware. */
	err = battery_start() ?: rapl_start();
	if (err || !proc_create_single("simcpu", 0444, NULL, show_residency))
		panic("simcpu: cannot register the simulated hardware: error %d", err);
	return 0;
}
module_init(simcpu_init);

MODULE_DESCRIPTION("cpufreq, battery and RAPL drivers for the lab's emulated board");
MODULE_LICENSE("GPL");
