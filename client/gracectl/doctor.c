// SPDX-License-Identifier: GPL-2.0-only
/* gracectl doctor: what this machine can do, and how to mend the rest. */
#include <getopt.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "checkup.h"
#include "connection.h"
#include "gracectl.h"
#include "platform/counter.h"
#include "platform/cpus.h"
#include "platform/sysfs.h"
#include "terminal.h"
#include "text/escape.h"

#define PAIR_OR_NULL(name, known, value)                  \
	SD_JSON_BUILD_PAIR_CONDITION(known, name, value), \
		SD_JSON_BUILD_PAIR_CONDITION(!(known), name, SD_JSON_BUILD_NULL)
#define PAIR_FIGURE(name, value) PAIR_OR_NULL(name, !isnan(value), SD_JSON_BUILD_REAL(value))
#define PAIR_TEXT(name, text) PAIR_OR_NULL(name, (text)[0] != 0, SD_JSON_BUILD_STRING(text))

static const struct {
	const char *name;
	enum style style;
} severities[] = {
	[SEVERITY_OK] = { "ok", STYLE_GOOD },
	[SEVERITY_NOTE] = { "note", STYLE_PLAIN },
	[SEVERITY_WARNING] = { "warning", STYLE_WARNING },
	[SEVERITY_ERROR] = { "error", STYLE_BAD },
};

static bool can_run(const struct checkup *checkup)
{
	for (unsigned i = 0; i < checkup->count; i++)
		if (checkup->findings[i].severity == SEVERITY_ERROR)
			return false;
	return true;
}

static int append_domain(sd_json_variant **domains, const char *sysfs, const struct domain *domain)
{
	char cpus[SYSFS_VALUE_MAX], driver[ESCAPED_SIZE(sizeof(domain->driver))], governor[sizeof(driver)];
	AUTO_JSON *speeds = NULL;
	int r = 0;

	for (unsigned i = 0; r >= 0 && i < domain->speeds.count; i++)
		r = sd_json_variant_append_arraybo(
			&speeds, SD_JSON_BUILD_PAIR_UNSIGNED("khz", domain->speeds.khz[i]),
			SD_JSON_BUILD_PAIR_REAL("busy_mw", domain->speeds.busy_mw[i]),
			SD_JSON_BUILD_PAIR_REAL("idle_mw", domain->speeds.idle_mw[i]));
	if (r < 0)
		return r;
	escape_text(driver, sizeof(driver), domain->driver);
	escape_text(governor, sizeof(governor), domain->governor);
	return sd_json_variant_append_arraybo(
		domains, SD_JSON_BUILD_PAIR_STRING("cpus", cpus_format(cpus, sizeof(cpus), &domain->cpus)),
		PAIR_TEXT("driver", driver), PAIR_TEXT("governor", governor),
		SD_JSON_BUILD_PAIR_BOOLEAN("speed_control", domain->backend != BACKEND_NONE),
		SD_JSON_BUILD_PAIR_STRING("speed_backend", speed_backend_name(domain->backend)),
		SD_JSON_BUILD_PAIR_STRING("speed_source",
					  speed_source_name(speed_source_offered(sysfs, domain))),
		SD_JSON_BUILD_PAIR_UNSIGNED("capacity", domain->capacity),
		SD_JSON_BUILD_PAIR_UNSIGNED("switch_ns", domain->switch_ns),
		SD_JSON_BUILD_PAIR_STRING("power_source", power_source_name(domain->power_source)),
		SD_JSON_BUILD_PAIR_VARIANT("speeds", speeds));
}

static int append_finding(sd_json_variant **findings, const struct finding *finding)
{
	return sd_json_variant_append_arraybo(
		findings, SD_JSON_BUILD_PAIR_STRING("topic", finding->topic),
		SD_JSON_BUILD_PAIR_STRING("severity", severities[finding->severity].name),
		SD_JSON_BUILD_PAIR_STRING("text", finding->text), PAIR_TEXT("mend", finding->mend));
}

static int build_battery(sd_json_variant **ret, const struct battery *battery)
{
	return sd_json_buildo(
		ret, SD_JSON_BUILD_PAIR_BOOLEAN("present", battery->present),
		SD_JSON_BUILD_PAIR_BOOLEAN("on_mains", battery->on_mains),
		SD_JSON_BUILD_PAIR_BOOLEAN("estimated", battery->estimated),
		PAIR_FIGURE("energy_wh", battery->energy_wh), PAIR_FIGURE("full_wh", battery->full_wh),
		PAIR_FIGURE("percent", battery->percent), PAIR_FIGURE("power_w", battery->power_w));
}

static int print_as_json(const struct checkup *checkup)
{
	AUTO_JSON *battery = NULL;
	AUTO_JSON *domains = NULL;
	AUTO_JSON *findings = NULL;
	AUTO_JSON *reply = NULL;
	int r = sd_json_variant_new_array(&domains, NULL, 0);

	for (unsigned i = 0; r >= 0 && i < checkup->machine.domain_count; i++)
		r = append_domain(&domains, checkup->sysfs, &checkup->machine.domains[i]);
	for (unsigned i = 0; r >= 0 && i < checkup->count; i++)
		r = append_finding(&findings, &checkup->findings[i]);
	if (r >= 0)
		r = build_battery(&battery, &checkup->battery);
	if (r >= 0)
		r = sd_json_buildo(&reply, SD_JSON_BUILD_PAIR_BOOLEAN("ok", can_run(checkup)),
				   SD_JSON_BUILD_PAIR_VARIANT("findings", findings),
				   SD_JSON_BUILD_PAIR_VARIANT("domains", domains),
				   SD_JSON_BUILD_PAIR_VARIANT("battery", battery));
	return r < 0 ? complain(EXIT_FAILURE, "cannot make JSON: %s", strerror(-r)) : print_json(reply);
}

static int print_for_people(const struct checkup *checkup)
{
	struct terminal terminal = standard_terminal();

	for (const struct finding *finding = checkup->findings; finding < checkup->findings + checkup->count;
	     finding++) {
		put_field(&terminal, finding->topic, severities[finding->severity].style, "[%s] %s",
			  severities[finding->severity].name, finding->text);
		if (finding->mend[0])
			put_field(&terminal, "mend", STYLE_BOLD, "%s", finding->mend);
	}
	fprintf(terminal.out, "\ngraced %s.\n",
		can_run(checkup) ? "can run here" : "cannot run here until the errors are mended");
	return EXIT_SUCCESS;
}

int command_doctor(int argc, char **argv)
{
	static const struct option options[] = {
		{ "json", no_argument, NULL, 'j' },
		{ "sysfs", required_argument, NULL, 's' },
		{ "config", required_argument, NULL, 'c' },
		{ 0 },
	};
	struct checkup checkup = { .sysfs = "/sys", .procfs = "/proc" };
	bool json = false;
	int flag, status;

	while ((flag = getopt_long(argc, argv, ":", options, NULL)) >= 0) {
		if (flag == 'j')
			json = true;
		else if (flag == 's')
			checkup.sysfs = optarg;
		else if (flag == 'c')
			checkup.config_path = optarg;
		else
			return bad_option(flag, argv);
	}
	if (optind < argc)
		return complain(EXIT_USAGE, "doctor takes only options: see gracectl doctor --help");

	checkup_run(&checkup);
	status = json ? print_as_json(&checkup) : print_for_people(&checkup);
	machine_free(&checkup.machine);
	return can_run(&checkup) ? status : EXIT_FAILURE;
}
