// SPDX-License-Identifier: GPL-2.0-only
/*
 * The clairvoyant bound for replays that share a period and a CPU: each period's cost is known, and is run at
 * the cheapest mix of speeds that ends at its deadline. Also the periods that even the top speed would make
 * late. It pays for the package while it is busy, and nothing for wakes or for changes of speed.
 *
 *   bound table=FILE load=0.3 [period_us=33333] [jobs=600] [package_mw=0] trace=FILE...
 */
#include "core/power.h"
#include "costs.h"

static struct power_table read_table(const char *path, double package_mw)
{
	struct power_table table = { 0 };
	FILE *file = fopen(path, "re");
	char line[256], *at;

	must(file ? 0 : -1, path);
	while (table.count < GRACE_SPEEDS_MAX && fgets(line, sizeof(line), file)) {
		table.khz[table.count] = strtoul(line, &at, 10);
		table.busy_mw[table.count] = strtod(at, &at) + package_mw;
		table.idle_mw[table.count] = strtod(at, NULL);
		table.count += table.khz[table.count] > 0;
	}
	fclose(file);
	must(table.count ? 0 : -ENODATA, path);
	return power_efficient(&table);
}

int main(int argc, char **argv)
{
	static double work_ns[ROWS_MAX];
	static struct costs costs;
	struct power_table table =
		read_table(setting(argv, "table", "table=FILE"), number(argv, "package_mw", 0));
	double period_ns = number(argv, "period_us", 33333) * 1000, mj = 0, backlog_ns = 0;
	int jobs = number(argv, "jobs", 600), late = 0;

	must(jobs <= ROWS_MAX ? 0 : -E2BIG, "jobs");
	for (int i = 1; i < argc; i++) {
		if (strncmp(argv[i], "trace=", 6) != 0)
			continue;
		costs_read(&costs, argv[i] + 6, number(argv, "load", 0.45) * period_ns);
		for (int job = 0; job < jobs; job++)
			work_ns[job] += costs.ns[job % costs.count];
	}
	for (int job = 0; job < jobs; job++) {
		double load = work_ns[job] / period_ns;

		mj += power_for_demand_mw(&table, load * table.khz[table.count - 1]) * (load > 1 ? load : 1) *
		      period_ns / 1e9;
		backlog_ns += work_ns[job] - period_ns;
		backlog_ns = backlog_ns > 0 ? backlog_ns : 0;
		late += backlog_ns > 0;
	}
	printf("bound_mj %.3f unavoidable %d\n", mj, late);
	return 0;
}
