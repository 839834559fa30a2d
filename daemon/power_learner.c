// SPDX-License-Identifier: GPL-2.0-only
#include "power_learner.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "grace/clock.h"
#include "log.h"
#include "paths.h"
#include "platform/sysfs.h"
#include "storage/profiles.h"

/* Any user can cause a poll, but must not choose a moment's energy to have it measured. */
#define INTERVAL_MIN_NS (1500 * NS_PER_MS)
#define INTERVAL_MAX_NS (60 * NS_PER_S) /* the counter might have wrapped twice */
#define SUSPEND_MIN_NS (10 * NS_PER_MS)

static struct path record_path(void)
{
	return path_of("%s/power.json", profile_directory());
}

static void publish(const struct power_learner *l)
{
	struct problem problem;

	if (power_record_publish(&l->record, LEARNED_POWER_TABLE, &problem) < 0)
		log_warning("%s; learned power is not used", problem.text);
}

static void save(const struct power_learner *l)
{
	int r;

	mkdir(profile_directory(), 0700);
	r = power_record_save(&l->record, record_path().text);
	if (r < 0)
		log_warning("cannot store %s: %s", record_path().text, strerror(-r));
}

static void load(struct power_learner *l)
{
	struct path path = record_path();
	int r = power_record_load(&l->record, path.text);

	if (r == -EXDEV)
		log_info("%s is of another processor: power will be learned again", path.text);
	if (r == -EBADMSG) {
		rename(path.text, path_of("%s.damaged", path.text).text);
		log_warning(
			"%s is damaged: it is set aside with the ending .damaged, and will be learned again",
			path.text);
	}
}

/* Since boot, give or take the time between two readings of the clock. */
static uint64_t suspended_ns(void)
{
	uint64_t awake_ns = now_ns();

	return clock_now_ns(CLOCK_BOOTTIME) - awake_ns;
}

static bool has_use(const struct machine *machine)
{
	for (const struct domain *d = machine->domains; d < machine->domains + machine->domain_count; d++)
		if (d->policy[0] && d->power_source >= POWER_LEARNED)
			return true;
	return false;
}

/* RAPL's driver is a module, and may come or go while we run. */
static bool read_energy(struct power_learner *l, double *ret_j)
{
	struct problem problem;

	if (l->has_reading && rapl_read(&l->rapl, ret_j, &problem) >= 0)
		return true;
	l->has_reading = false;
	*ret_j = 0;
	return rapl_open(&l->rapl, SYSFS, &problem) >= 0;
}

/* Adds a CPU's work since the last reading. Returns the share of its core's busy time that it answers for. */
static double add_cpu(struct power_learner *l, unsigned cpu, double interval_ns, struct power_sample *sample)
{
	struct scheduler_cpu_usage before = l->usage[cpu], *now = &l->usage[cpu];
	int kind = power_record_kind_of(&l->record, cpu);
	uint64_t busy_ns = 0;
	double shared;

	scheduler_cpu_usage(l->scheduler, cpu, now);
	for (unsigned bin = 0; bin < SPEED_BINS; bin++)
		busy_ns += now->busy_ns[bin] - before.busy_ns[bin];
	if (kind < 0 || !busy_ns)
		return 0;
	shared = (double)min_u64(now->shared_ns - before.shared_ns, busy_ns) / busy_ns;
	for (unsigned bin = 0; bin < SPEED_BINS; bin++)
		if (now->busy_ns[bin] > before.busy_ns[bin])
			power_sample_add_speed(sample, l->record.study.kinds, kind, bin * SPEED_BIN_KHZ,
					       (now->busy_ns[bin] - before.busy_ns[bin]) / interval_ns,
					       shared);
	return busy_ns / interval_ns * (1 - shared / 2);
}

static struct power_sample take_sample(struct power_learner *l, double spent_j, double interval_ns)
{
	struct power_sample sample = power_sample_of(spent_j * 1e3 * NS_PER_S / interval_ns);
	double core_busy[GRACE_CPUS_MAX] = { 0 };

	for (unsigned cpu = 0; cpu < l->hardware->cpu_count; cpu++)
		core_busy[l->hardware->machine.core_of[cpu]] += add_cpu(l, cpu, interval_ns, &sample);
	for (unsigned core = 0; core < l->hardware->cpu_count; core++)
		power_sample_add_core(&sample, core_busy[core]);
	return sample;
}

static void study(struct power_learner *l, const struct power_sample *sample)
{
	bool was_trusted = l->record.study.trusted;

	if (!power_study_add(&l->record.study, sample))
		return;
	if (!l->record.study.trusted)
		log_info("the learned power curve no longer predicts RAPL: the assumed one is used");
	else
		log_info(was_trusted ? "a better power curve is learned" : "the power curve is learned");
	publish(l);
	save(l);
}

static bool can_learn(struct power_learner *l)
{
	bool was_trusted = l->record.study.trusted;
	int r;

	if (!l->usage || !has_use(&l->hardware->machine))
		return false;
	r = power_record_cover(&l->record, &l->hardware->machine);
	if (was_trusted && r) {
		log_info("the CPUs or their top speeds have changed: power will be learned again");
		publish(l);
	}
	return r >= 0 && scheduler_is_attached(l->scheduler);
}

void power_learner_poll(struct power_learner *l)
{
	uint64_t time_ns = now_ns(), interval_ns = time_ns - l->read_ns, asleep_ns = suspended_ns();
	struct power_sample sample;
	double energy_j;

	if (!can_learn(l)) {
		l->has_reading = false;
		return;
	}
	if (interval_ns < INTERVAL_MIN_NS || !read_energy(l, &energy_j))
		return;
	sample = take_sample(l, energy_j - l->energy_j, interval_ns);
	/* In a suspend the counter may run on, or start again from 0. */
	if (l->has_reading && interval_ns <= INTERVAL_MAX_NS && asleep_ns < l->suspended_ns + SUSPEND_MIN_NS)
		study(l, &sample);
	l->has_reading = true;
	l->read_ns = time_ns;
	l->suspended_ns = asleep_ns;
	l->energy_j = energy_j;
}

void power_learner_init(struct power_learner *l, const struct scheduler *scheduler,
			const struct hardware *hardware)
{
	l->scheduler = scheduler;
	l->hardware = hardware;
	l->usage = calloc(hardware->cpu_count, sizeof(*l->usage));
	power_record_init(&l->record, SYSFS);
	load(l);
	publish(l);
}

void power_learner_done(struct power_learner *l)
{
	if (l->record.study.sample_count)
		save(l);
	free(l->usage);
}
