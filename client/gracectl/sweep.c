// SPDX-License-Identifier: GPL-2.0-only
#include "sweep.h"

#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "paths.h"
#include "platform/cpufreq.h"
#include "platform/cpus.h"
#include "platform/freq_hold.h"
#include "platform/sysfs.h"

#define IDLE_DRIFT_MAX 0.1

struct sweep {
	struct wattmeter *meter;
	struct undo_log *undo_log;
	struct problem *problem;
	unsigned cpu_count, step, steps;
};

/* Independent chains of multiplies, to keep a wide core as busy as a decoder does. */
static void *spin(void *stop)
{
	uint64_t lanes[] = { 1, 2, 3, 4 };

	while (!atomic_load_explicit((atomic_bool *)stop, memory_order_relaxed))
		for (int round = 0; round < 256; round++)
			for (int i = 0; i < 4; i++) {
				lanes[i] = lanes[i] * 0x9e3779b97f4a7c15 ^ lanes[i] >> 29;
				__asm__ volatile("" : "+r"(lanes[i]));
			}
	return NULL;
}

static int measure_busy(struct sweep *sweep, int cpu, double *ret_mw)
{
	atomic_bool stop = false;
	pthread_attr_t attributes;
	pthread_t thread;
	cpu_set_t only;
	int r;

	CPU_ZERO(&only);
	CPU_SET(cpu, &only);
	pthread_attr_init(&attributes);
	r = pthread_attr_setaffinity_np(&attributes, sizeof(only), &only);
	if (!r)
		r = pthread_create(&thread, &attributes, spin, &stop);
	pthread_attr_destroy(&attributes);
	if (r)
		return problem_set(sweep->problem, -r,
				   "cannot run on CPU %d (%s): calibrate outside any cpuset", cpu,
				   strerror(r));
	r = wattmeter_measure(sweep->meter, ret_mw, sweep->problem);
	stop = true;
	pthread_join(thread, NULL);
	return r;
}

/* If graced is holding the limit, the owner's is in its undo log. It obeys ours as if that were the owner's.
 */
static int read_owners_limit(struct sweep *sweep, const char *name, uint32_t *ret_khz)
{
	UNDO_LOG graced = { 0 };
	char value[SETTING_MAX];
	int r = setting_read(sweep->meter->sysfs, name, NULL, value);

	if (r < 0)
		return problem_set(sweep->problem, r,
				   "cannot read %s (%s): keep the CPUs online, and try again", name,
				   strerror(-r));
	*ret_khz = strtoul(value, NULL, 10);
	if (!hold_is_marked(*ret_khz))
		return 0;
	r = undo_log_open(&graced, sweep->meter->sysfs, GOVERNOR_UNDO_LOG, sweep->problem);
	if (r >= 0)
		undo_owners_limit(&graced, name, ret_khz);
	return r;
}

/* By the limits, which every driver and governor obeys. Both are read first, since one can hide the other. */
static int hold_speed(struct sweep *sweep, const struct domain *domain, uint32_t khz)
{
	struct path names[FREQ_LIMITS];
	char value[SETTING_MAX];
	uint32_t owner_khz = 0;
	int r = 0;

	snprintf(value, sizeof(value), "%u", khz);
	for (int limit = 0; !r && limit < FREQ_LIMITS; limit++) {
		names[limit] = path_of("cpufreq/%s/%s", domain->policy, freq_limit_files[limit]);
		r = read_owners_limit(sweep, names[limit].text, &owner_khz)
			    ?: undo_note_limit(sweep->undo_log, names[limit].text, owner_khz, khz,
					       sweep->problem);
	}
	for (int limit = 0; !r && limit < FREQ_LIMITS; limit++)
		r = undo_write(sweep->undo_log, names[limit].text, value, sweep->problem);
	return r;
}

/* At khz 0 it measures the idle machine. */
static int take_step(struct sweep *sweep, const struct domain *domain, uint32_t khz, double *ret_mw)
{
	int cpu = cpus_first(&domain->cpus), r;

	fprintf(stderr, "[%2u/%u] ", ++sweep->step, sweep->steps);
	if (khz)
		fprintf(stderr, "CPU %d at %u MHz: ", cpu, khz / 1000);
	else
		fputs("idle: ", stderr);
	/* Each step starts from the owner's limits, which may have changed during the last. */
	r = undo_revert(sweep->undo_log, 0, sweep->problem);
	if (!r && khz)
		r = hold_speed(sweep, domain, khz) ?: measure_busy(sweep, cpu, ret_mw);
	else if (!r)
		r = wattmeter_measure(sweep->meter, ret_mw, sweep->problem);
	if (r < 0)
		fputs("stopped\n", stderr);
	else
		fprintf(stderr, "%.1f mW\n", *ret_mw);
	return r;
}

static int sweep_domain(struct sweep *sweep, const struct domain *domain, struct power_curve *curve)
{
	double before_mw = 0, after_mw = 0, idle_mw, most_mw = 0;
	int r = take_step(sweep, domain, 0, &before_mw);

	for (struct power_point *point = curve->points; r >= 0 && point < curve->points + curve->count;
	     point++)
		r = take_step(sweep, domain, point->khz, &point->busy_mw);
	if (r >= 0)
		r = take_step(sweep, domain, 0, &after_mw);
	if (r < 0)
		return r;

	/* The meter sees the whole machine, and the table is of one CPU, so each gets its share of idling. */
	idle_mw = (before_mw + after_mw) / 2;
	for (struct power_point *point = curve->points; point < curve->points + curve->count; point++) {
		double added_mw = fmax(point->busy_mw - idle_mw, 0);

		point->idle_mw = idle_mw / sweep->cpu_count;
		point->busy_mw = point->idle_mw + added_mw;
		most_mw = fmax(most_mw, added_mw);
	}
	if (most_mw <= IDLE_DRIFT_MAX * idle_mw / sweep->cpu_count)
		return problem_set(
			sweep->problem, -ERANGE,
			"a busy CPU drew no more than an idle one: close other programs and try again");
	if (fabs(after_mw - before_mw) > IDLE_DRIFT_MAX * most_mw)
		fputs("Idle power drifted, so these figures are rough: close other programs and try again.\n",
		      stderr);
	return 0;
}

/* One curve for each kind of CPU, with its speeds and no power yet. */
static int list_speeds(struct sweep *sweep, const struct machine *machine, struct power_file *table)
{
	for (unsigned i = 0; i < machine->domain_count; i++) {
		const struct domain *domain = &machine->domains[i];
		struct path policy = path_of("%s/" SYSFS_CPUFREQ "/%s", sweep->meter->sysfs, domain->policy);
		struct power_table speeds;
		struct power_curve *curve;
		cpu_set_t cpus;

		sweep->cpu_count += CPU_COUNT(&domain->cpus);
		if (!machine_kind(machine, i, &cpus) || cpufreq_speeds(policy.text, &speeds) < 0)
			continue;
		curve = power_file_add(table, &cpus);
		if (!curve)
			return problem_set(sweep->problem, -ENOMEM, "out of memory");
		for (unsigned speed = 0; speed < speeds.count; speed++)
			power_curve_add(curve, (struct power_point){ speeds.khz[speed] });
		sweep->steps += speeds.count + 2;
	}
	if (!table->count)
		return problem_set(
			sweep->problem, -ENODEV,
			"there is no cpufreq driver, so no speeds to measure: see gracectl doctor");
	return 0;
}

int sweep_machine(const struct machine *machine, struct wattmeter *meter, struct undo_log *undo_log,
		  struct power_file *table, struct problem *problem)
{
	struct sweep sweep = { meter, undo_log, problem };
	const struct domain *domain = machine->domains;
	int r = list_speeds(&sweep, machine, table);

	if (r < 0)
		return r;
	fprintf(stderr, "Measuring from %s, %u steps of %g s or a little more. Leave the machine idle.\n",
		meter->source == METER_RAPL ? "RAPL" : "the battery", sweep.steps, meter->window_s);
	for (unsigned i = 0; r >= 0 && i < table->count; i++) {
		while (!CPU_ISSET(cpus_first(&domain->cpus), &table->curves[i].cpus))
			domain++;
		r = sweep_domain(&sweep, domain, &table->curves[i]);
	}
	/* With one kind of CPU, the table holds for those that are offline too. */
	if (table->count == 1)
		CPU_ZERO(&table->curves->cpus);
	return r;
}
