// SPDX-License-Identifier: GPL-2.0-only
/* The cpufreq driver, under the kernel's real governors, or in an active mode like intel_pstate's. */
#include <linux/cpu.h>
#include <linux/energy_model.h>
#include <linux/module.h>
#include <linux/topology.h>
#include <linux/version.h>

#include <asm/msr.h>

#include "simcpu.h"

static unsigned int latency_us = 140;
module_param(latency_us, uint, 0444);
MODULE_PARM_DESC(latency_us, "reported transition latency; sets schedutil's rate limit");

static bool shared;
module_param(shared, bool, 0444);
MODULE_PARM_DESC(shared, "one policy for all CPUs but the little ones");

static bool fast = true;
module_param(fast, bool, 0444);
MODULE_PARM_DESC(fast, "offer fast_switch; without it schedutil uses its kthread");

static bool invariant = true;
module_param(invariant, bool, 0444);
MODULE_PARM_DESC(invariant, "tell the scheduler the current speed, as APERF/MPERF or an AMU would");

static bool em = true;
module_param(em, bool, 0444);
MODULE_PARM_DESC(em, "register an Energy Model for CPUs whose power is given");

static bool active;
module_param(active, bool, 0444);
MODULE_PARM_DESC(active, "start with no governors, until passive is written to intel_pstate/status");

static bool deaf;
module_param(deaf, bool, 0644);
MODULE_PARM_DESC(deaf, "take each request, and run at the top speed all the same");

static DEFINE_PER_CPU(unsigned int, speeds_khz);

/* A policy's CPUs are consecutive, and the offline ones share its clock too. */
static int set_speed(struct cpufreq_policy *policy, unsigned int speed)
{
	const struct cluster *cluster = cluster_of(policy->cpu);
	u32 range = cpumask_first(policy->related_cpus) | cpumask_weight(policy->related_cpus) << 16;
	int cpu;

	wrmsr(LAB_SPEED_MSR, deaf ? top_khz(cluster) : cluster->khz[speed], range);
	for_each_cpu(cpu, policy->related_cpus) {
		per_cpu(speeds_khz, cpu) = cluster->khz[speed];
		if (invariant)
			per_cpu(arch_freq_scale, cpu) = 1024ULL * cluster->khz[speed] / top_khz(cluster);
	}
	return 0;
}

static unsigned int get_khz(unsigned int cpu)
{
	return per_cpu(speeds_khz, cpu) ?: top_khz(cluster_of(cpu));
}

static unsigned int fast_switch(struct cpufreq_policy *policy, unsigned int target_khz)
{
	const struct cluster *cluster = cluster_of(policy->cpu);
	unsigned int speed = 0;

	while (speed < cluster->count - 1 && cluster->khz[speed] < target_khz)
		speed++;
	set_speed(policy, speed);
	return cluster->khz[speed];
}

static void join_siblings(struct cpufreq_policy *policy)
{
	int cpu;

	for_each_possible_cpu(cpu)
		if (cluster_of(cpu) == cluster_of(policy->cpu) && (shared || cluster_of(cpu) == &little))
			cpumask_set_cpu(cpu, policy->cpus);
}

static int init_passive(struct cpufreq_policy *policy)
{
	policy->freq_table = cluster_of(policy->cpu)->table;
	policy->cpuinfo.transition_latency = latency_us * NSEC_PER_USEC;
	policy->fast_switch_possible = fast;
	join_siblings(policy);
	return 0;
}

/* Above idle only: schedutil skips every speed that costs more per cycle than a faster one. */
static int power_at(struct device *cpu, unsigned long *power_uw, unsigned long *khz)
{
	const struct cluster *cluster = cluster_of(cpu->id);

	for (int i = 0; i < cluster->count; i++)
		if (cluster->khz[i] >= *khz) {
			*khz = cluster->khz[i];
			*power_uw = max((int)(cluster->busy_mw[i] - idle_mw), 1) * 1000UL;
			return 0;
		}
	return -EINVAL;
}

static void register_energy_model(struct cpufreq_policy *policy)
{
	static struct em_data_callback callback = EM_DATA_CB(power_at);
	const struct cluster *cluster = cluster_of(policy->cpu);

	if (em && cluster->busy_mw[0])
		em_dev_register_perf_domain(get_cpu_device(policy->cpu), cluster->count, &callback,
					    policy->related_cpus, true);
}

static struct cpufreq_driver passive_driver = {
	.name = "simcpu",
	.flags = CPUFREQ_CONST_LOOPS,
	.init = init_passive,
	.verify = cpufreq_generic_frequency_table_verify,
	.target_index = set_speed,
	.fast_switch = fast_switch,
	.get = get_khz,
	.register_em = register_energy_model,
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 15, 0)
	.attr = cpufreq_generic_attr,
#endif
};

static int init_active(struct cpufreq_policy *policy)
{
	policy->min = policy->cpuinfo.min_freq = cluster_of(policy->cpu)->khz[0];
	policy->max = policy->cpuinfo.max_freq = top_khz(cluster_of(policy->cpu));
	policy->policy = CPUFREQ_POLICY_POWERSAVE;
	join_siblings(policy);
	return 0;
}

static int verify_active(struct cpufreq_policy_data *policy)
{
	cpufreq_verify_within_cpu_limits(policy);
	return 0;
}

/* Under either hint, hardware that picks its own speed runs work at the highest that it is allowed. */
static int set_policy(struct cpufreq_policy *policy)
{
	const struct cluster *cluster = cluster_of(policy->cpu);
	unsigned int speed = cluster->count - 1;

	while (speed && cluster->khz[speed] > policy->max)
		speed--;
	return set_speed(policy, speed);
}

static struct cpufreq_driver active_driver = {
	.name = "simcpu-active",
	.flags = CPUFREQ_CONST_LOOPS,
	.init = init_active,
	.verify = verify_active,
	.setpolicy = set_policy,
	.get = get_khz,
};

static struct cpufreq_driver *driver(void)
{
	return active ? &active_driver : &passive_driver;
}

static ssize_t status_show(struct kobject *folder, struct kobj_attribute *attribute, char *text)
{
	return sysfs_emit(text, "%s\n", active ? "active" : "passive");
}

/* Like the real one, it registers anew, and the policies forget their settings. */
static ssize_t status_store(struct kobject *folder, struct kobj_attribute *attribute, const char *text,
			    size_t size)
{
	static DEFINE_MUTEX(lock);
	bool wanted = sysfs_streq(text, "active");

	guard(mutex)(&lock);
	if (!wanted && !sysfs_streq(text, "passive"))
		return -EINVAL;
	if (wanted == active)
		return size;
	cpufreq_unregister_driver(driver());
	active = wanted;
	return cpufreq_register_driver(driver()) ?: size;
}

static int offer_modes(void)
{
	static struct kobj_attribute status = __ATTR_RW(status);
	struct device *cpus = bus_get_dev_root(&cpu_subsys);
	struct kobject *folder = kobject_create_and_add("intel_pstate", &cpus->kobj);

	put_device(cpus);
	return folder ? sysfs_create_file(folder, &status.attr) : -ENOMEM;
}

int driver_start(void)
{
	int err = invariant ? publish_invariance() : 0;

	if (!err)
		err = cpufreq_register_driver(driver());
	if (err || !active)
		return err;
	err = offer_modes();
	if (err)
		cpufreq_unregister_driver(driver());
	return err;
}
