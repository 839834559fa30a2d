// SPDX-License-Identifier: GPL-2.0-only
#include "checkup.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "paths.h"
#include "pinning.h"
#include "platform/counter.h"
#include "platform/cpufreq.h"
#include "platform/cpus.h"
#include "platform/kernel.h"
#include "platform/power_model.h"
#include "platform/rapl.h"
#include "platform/sysfs.h"
#include "text/config.h"
#include "text/escape.h"
#include "view.h"

#define FOLLOWED "graced stays within its settings"
#define NO_SAVING "to save energy, avoid its performance profile"

/* Programs that set governors, speed limits or schedulers, by the name that /proc shows. */
static const struct rival {
	const char *process, *name, *habit, *mend;
	enum severity severity;
} rivals[] = {
	{ "auto-cpufreq", "auto-cpufreq", "changes the governor every few seconds",
	  "run systemctl disable --now auto-cpufreq", SEVERITY_WARNING },
	{ "cpufreqd", "cpufreqd", "changes the governor", "run systemctl disable --now cpufreqd",
	  SEVERITY_WARNING },
	{ "scx_loader", "scx_loader", "may attach another scheduler",
	  "run systemctl disable --now scx_loader", SEVERITY_WARNING },
	{ "gamemoded", "GameMode", "graced leaves speeds to it while a game runs", "", SEVERITY_NOTE },
	{ "power-profiles-", "power-profiles-daemon", FOLLOWED, NO_SAVING, SEVERITY_NOTE },
	{ "system76-power", "system76-power", FOLLOWED, NO_SAVING, SEVERITY_NOTE },
	{ "tuned", "TuneD", FOLLOWED, NO_SAVING, SEVERITY_NOTE },
	{ 0 },
};

__attribute__((format(printf, 5, 6))) static void add(struct checkup *checkup, const char *topic,
						      enum severity severity, const char *mend,
						      const char *format, ...)
{
	struct finding *finding = &checkup->findings[checkup->count];
	char text[sizeof(finding->text)];
	va_list arguments;

	if (checkup->count == FINDINGS_MAX)
		return;
	checkup->count++;
	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	finding->topic = topic;
	finding->severity = severity;
	escape_text(finding->text, sizeof(finding->text), text);
	escape_text(finding->mend, sizeof(finding->mend), mend);
}

/* For a line of the form "cause: mend". */
static void add_line(struct checkup *checkup, const char *topic, enum severity severity, const char *prefix,
		     const char *line)
{
	const char *colon = strstr(line, ": ");

	add(checkup, topic, severity, colon ? colon + 2 : "", "%s%.*s", prefix,
	    colon ? (int)(colon - line) : INT_MAX, line);
}

static void check_kernel(struct checkup *checkup)
{
	struct problem problem;
	const char *warning;

	if (kernel_check_support(checkup->sysfs, checkup->procfs, &problem) < 0)
		add_line(checkup, "kernel", SEVERITY_ERROR, "", problem.text);
	else
		add(checkup, "kernel", SEVERITY_OK, "", "it has sched_ext, BTF and the BPF JIT");
	for (unsigned next = 0; (warning = kernel_next_warning(checkup->sysfs, checkup->procfs, &next));)
		add_line(checkup, "kernel", SEVERITY_WARNING, "", warning);
}

/* Returns whether graced is attached. */
static bool check_scheduler(struct checkup *checkup)
{
	struct problem problem;
	char name[128];

	if (kernel_scheduler_name(checkup->sysfs, name, sizeof(name)) < 0) {
		if (sysfs_exists(checkup->sysfs, "kernel/sched_ext"))
			add(checkup, "scheduler", SEVERITY_NOTE,
			    "run systemctl start graced, or gracectl attach if it is running",
			    "graced is not attached");
		return false;
	}
	if (!strcmp(name, KERNEL_OUR_SCHEDULER)) {
		add(checkup, "scheduler", SEVERITY_OK, "", "graced is attached");
		return true;
	}
	if (kernel_check_vacant(checkup->sysfs, &problem) < 0)
		add_line(checkup, "scheduler", SEVERITY_ERROR, "", problem.text);
	return false;
}

/* A fault in the configuration or its power table must not hide the rest, so this goes on without them. */
static enum governor_mode read_machine(struct checkup *checkup, bool attached)
{
	static const char edit[] = "correct the file, then run gracectl doctor again";
	struct pinning_view view = { checkup->sysfs, attached };
	struct cpufreq_reader reader = { .own_limits = pinning_owners_limits, .userdata = &view };
	POWER_FILE table = { 0 };
	struct problem problem;
	struct config config;

	if (config_load(&config, checkup->config_path, &problem) < 0) {
		add(checkup, "config", SEVERITY_ERROR, edit, "%s", problem.text);
		config = (struct config){ .governor = GOVERNOR_AUTO };
	}
	reader.keeps = config.governor == GOVERNOR_KEEP;
	if (*config.power_table && power_file_read(&table, config.power_table, &problem) < 0)
		add(checkup, "power", SEVERITY_ERROR, "correct the table, or run gracectl calibrate", "%s",
		    problem.text);
	if (machine_read_as(&checkup->machine, &reader, checkup->sysfs, &table, &problem) < 0)
		add_line(checkup, "cpufreq", SEVERITY_ERROR, "", problem.text);
	return config.governor;
}

static void check_speed(struct checkup *checkup, const struct domain *domain, const char *cpus,
			enum governor_mode mode)
{
	struct path policy = path_of("%s/" SYSFS_CPUFREQ "/%s", checkup->sysfs, domain->policy);
	const struct power_table *speeds = &domain->speeds;

	if (domain->backend == BACKEND_LIMITS && mode != GOVERNOR_FORCE)
		add(checkup, "cpufreq", SEVERITY_OK, "",
		    "%s%s in active mode; graced moves its floor and cap while a job runs", cpus,
		    domain->driver);
	else if (domain->backend == BACKEND_SCHEDUTIL || domain->backend == BACKEND_SCHEDUTIL_PERF)
		add(checkup, "cpufreq", SEVERITY_OK, "", "%s%s under schedutil, %u speeds from %u to %u MHz",
		    cpus, domain->driver, speeds->count, speeds->khz[0] / 1000, power_top_khz(speeds) / 1000);
	else if (mode != GOVERNOR_KEEP && cpufreq_offers(policy.text, "schedutil"))
		add(checkup, "cpufreq", SEVERITY_OK, "",
		    "%s%s under %s; graced selects schedutil while it runs", cpus, domain->driver,
		    domain->governor);
	else if (mode == GOVERNOR_FORCE && cpufreq_is_autonomous(policy.text))
		add(checkup, "cpufreq", SEVERITY_OK, "",
		    "%s%s in active mode; graced makes it passive while it runs", cpus, domain->driver);
	else
		add_line(checkup, "cpufreq", SEVERITY_WARNING, cpus, domain->why_uncontrolled);
}

static void check_limits(struct checkup *checkup, const struct domain *domain, const char *cpus,
			 bool attached)
{
	struct problem problem;
	enum pinning pinning =
		pinning_find(&(struct pinning_view){ checkup->sysfs, attached }, domain, &problem);

	if (pinning != PINNING_NONE)
		add_line(checkup, "limits", pinning == PINNING_SEVERE ? SEVERITY_WARNING : SEVERITY_NOTE,
			 cpus, problem.text);
}

static void check_power(struct checkup *checkup, const struct domain *domain, const char *cpus)
{
	struct path debugfs = path_of("%s/kernel/debug", checkup->sysfs);
	struct problem problem;
	struct rapl rapl;

	if (domain->power_source == POWER_CONFIGURED)
		add(checkup, "power", SEVERITY_OK, "", "%sfrom the configured table", cpus);
	else if (domain->power_source == POWER_ENERGY_MODEL)
		add(checkup, "power", SEVERITY_OK, "", "%sfrom the kernel's Energy Model", cpus);
	else if (domain->power_source == POWER_LEARNED)
		add(checkup, "power", SEVERITY_OK, "", "%slearned from RAPL", cpus);
	else if (access(debugfs.text, X_OK) < 0 && errno == EACCES)
		add(checkup, "power", SEVERITY_NOTE, "run sudo gracectl doctor",
		    "%sno table is configured, and only root can look for an Energy Model", cpus);
	else if (rapl_open(&rapl, checkup->sysfs, &problem) >= 0)
		add(checkup, "power", SEVERITY_NOTE, "",
		    "%sassumed from a generic curve, until graced has learned it from RAPL", cpus);
	else
		add(checkup, "power", SEVERITY_WARNING, "run sudo gracectl calibrate",
		    "%sassumed from a generic curve, for want of a table or an Energy Model", cpus);
}

static void check_domains(struct checkup *checkup, enum governor_mode mode, bool attached)
{
	const struct machine *machine = &checkup->machine;

	/* A server may have hundreds of kinds, and the findings after these need room too. */
	for (unsigned i = 0; i < machine->domain_count && checkup->count < FINDINGS_MAX / 2; i++) {
		char list[64], prefix[80];
		cpu_set_t cpus;

		if (!machine_kind(machine, i, &cpus))
			continue;
		snprintf(prefix, sizeof(prefix), "CPU%s %s: ", CPU_COUNT(&cpus) > 1 ? "s" : "",
			 cpus_format(list, sizeof(list), &cpus));
		check_speed(checkup, &machine->domains[i], prefix, mode);
		if (!machine->domains[i].policy[0])
			continue;
		check_limits(checkup, &machine->domains[i], prefix, attached);
		check_power(checkup, &machine->domains[i], prefix);
	}
}

static void check_cycles(struct checkup *checkup)
{
	const char *name;

	if (!checkup->machine.domain_count)
		return;
	name = speed_source_name(speed_source_offered(checkup->sysfs, checkup->machine.domains));
	add(checkup, "cycles", SEVERITY_OK, "", "%s", speed_source_in_words(name));
}

static void check_battery(struct checkup *checkup)
{
	const struct battery *battery = &checkup->battery;
	char energy[64] = "energy unknown", percent[32] = "", power[32] = "";
	bool blind;

	checkup->battery = battery_read(checkup->sysfs);
	if (!battery->present) {
		add(checkup, "battery", SEVERITY_NOTE, "",
		    "there is none, so every policy gives maximum utility");
		return;
	}
	if (!isnan(battery->energy_wh))
		snprintf(energy, sizeof(energy), "%s%.3g Wh", battery->estimated ? "an estimated " : "",
			 battery->energy_wh);
	if (!isnan(battery->percent))
		snprintf(percent, sizeof(percent), "%.0f%%, ", battery->percent);
	if (!isnan(battery->power_w))
		snprintf(power, sizeof(power), ", drawing %.3g W", battery->power_w);
	blind = isnan(battery->energy_wh) && isnan(battery->percent);
	add(checkup, "battery", blind ? SEVERITY_WARNING : SEVERITY_OK,
	    blind ? "a lifetime needs its gauge; look for the driver's complaint with journalctl -k -g battery"
		  : "",
	    "%s%s%s, on %s", percent, energy, power, battery->on_mains ? "mains" : "battery");
}

static void check_rivals(struct checkup *checkup)
{
	LISTING processes = listing_open(checkup->procfs, ".");
	bool running[sizeof(rivals) / sizeof(*rivals)] = { false };
	unsigned before = checkup->count;
	const char *pid;

	while ((pid = listing_next(&processes, "[0-9]*"))) {
		char name[32];

		sysfs_read(checkup->procfs, path_of("%s/comm", pid).text, name, sizeof(name));
		for (int i = 0; rivals[i].process; i++)
			running[i] |= !strcmp(name, rivals[i].process);
	}
	for (int i = 0; rivals[i].process; i++)
		if (running[i])
			add(checkup, "rivals", rivals[i].severity, rivals[i].mend, "%s is running, and %s",
			    rivals[i].name, rivals[i].habit);
	/* TLP is no daemon: udev runs it, and it leaves its state here. */
	if (sysfs_exists("/run", "tlp"))
		add(checkup, "rivals", SEVERITY_NOTE, NO_SAVING, "TLP is in use, and " FOLLOWED);
	if (checkup->count == before)
		add(checkup, "rivals", SEVERITY_OK, "", "no other power daemon is running");
}

void checkup_run(struct checkup *checkup)
{
	enum governor_mode mode;
	bool attached;

	check_kernel(checkup);
	attached = check_scheduler(checkup);
	mode = read_machine(checkup, attached);
	if (!strcmp(checkup->sysfs, SYSFS))
		power_model_use_learned(checkup->machine.domains, checkup->machine.domain_count,
					LEARNED_POWER_TABLE);
	/* Once graced is attached, what it has not changed it will not change. */
	check_domains(checkup, attached ? GOVERNOR_KEEP : mode, attached);
	check_cycles(checkup);
	check_battery(checkup);
	check_rivals(checkup);
	add(checkup, "cgroups", SEVERITY_OK, "",
	    "graced enforces CPUWeight= and CPUQuota=, though cpu.stat counts no throttling");
}
