// SPDX-License-Identifier: GPL-2.0-only
/*
 * The clairvoyant bound for replays: each period's cost is known, and is run at the cheapest mix of speeds
 * that ends at its deadline. Also the periods that even the top speed would make late. It pays for the
 * package while any core is busy, and nothing for wakes or for changes of speed.
 *
 * For replays that share a period and a CPU:
 *   bound table=FILE load=0.3 [period_us=33333] [jobs=600] [package_mw=0] [queue=1] trace=FILE...
 * With queue=N a job is due N periods after its release, and the bound is the offline optimum for that.
 * For one replay whose threads may use every core of a machine, and move between them for free:
 *   bound machine=FILE load=1.6 [period_us=33333] [jobs=600] [threads=N serial=0.2 pipeline=1] trace=FILE
 */
#include <math.h>

#include "core/power.h"
#include "cores.h"
#include "optimum.h"
#include "simplex.h"

struct total {
	double period_ns, mj, backlog_ns;
	int queue, late;
};

static void count_if_late(struct total *total, double shortest_ns)
{
	total->backlog_ns = fmax(total->backlog_ns + (shortest_ns - total->period_ns), 0);
	total->late += total->backlog_ns > (total->queue - 1) * total->period_ns;
}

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

static void on_one_cpu(struct total *total, char **argv, int jobs, double p95_ns)
{
	static double work_ns[ROWS_MAX], sums_ns[ROWS_MAX + 1];
	static struct costs costs;
	struct power_table table =
		read_table(setting(argv, "table", "table=FILE"), number(argv, "package_mw", 0));
	double done_ns = 0;

	must(number(argv, "threads", 1) == 1 ? 0 : -EINVAL, "threads=N needs machine=FILE");
	for (char **argument = argv + 1; *argument; argument++) {
		if (strncmp(*argument, "trace=", 6) != 0)
			continue;
		costs_read(&costs, *argument + 6, p95_ns);
		for (int job = 0; job < jobs; job++)
			work_ns[job] += costs.ns[job % costs.count];
	}
	for (int job = 0; job < jobs; job++) {
		sums_ns[job + 1] = sums_ns[job] + work_ns[job];
		count_if_late(total, work_ns[job]);
	}
	for (int period = 0; period < jobs - 1 + total->queue;) {
		struct leg leg = optimum_leg(sums_ns, jobs, total->queue, period, done_ns);
		double load = leg.work / total->period_ns;
		double mw = power_for_demand_mw(&table, load * table.khz[table.count - 1]);

		total->mj += mw * fmax(load, 1) * leg.periods * total->period_ns / 1e9;
		done_ns += leg.work * leg.periods;
		period += leg.periods;
	}
}

/* A job, in periods of work at top speed. heaviest[k] is the parallel work of its k + 1 heaviest threads. */
struct job {
	double serial, heaviest[THREADS_MAX];
	int threads;
};

static struct job job_of(const struct split *split, int row, double periods)
{
	struct job job = { .serial = periods * split->serial, .threads = split->threads };
	double parts[THREADS_MAX], sum = 0;

	for (int i = 0; i < job.threads; i++)
		parts[i] = periods * split_part(split, row, i);
	qsort(parts, job.threads, sizeof(*parts), ascending);
	for (int k = 0; k < job.threads; k++)
		job.heaviest[k] = sum += parts[job.threads - 1 - k];
	return job;
}

static double shortest_periods(const struct job *job, const struct configuration *fastest)
{
	double parallel = 0;

	for (int k = 0; k < job->threads; k++)
		parallel = fmax(parallel, job->heaviest[k] / fastest->rate[k]);
	return job->serial / fastest->rate[0] + parallel;
}

/*
 * A linear program, whose unknowns are the time in each configuration. Threads that move freely can finish
 * if, and only if, the k fastest cores do the work of the k heaviest threads, for every k. The serial part
 * has unknowns of its own, for the configurations of one core. Returns milliwatts times periods.
 */
static double least_energy(const struct job *job, const struct cores *cores, double periods)
{
	int serial_row = job->threads, time_row = serial_row + 1, column = 0;
	struct program program = program_new(time_row + 1, cores->count + cores->single_count);

	for (const struct configuration *c = cores->all; c < cores->all + cores->count; c++) {
		for (int k = 0; k < job->threads; k++)
			program_row(&program, k)[column] = c->rate[k];
		program_costs(&program)[column++] = c->mw;
		if (c->busy_cores > 1)
			continue;
		program_row(&program, serial_row)[column] = c->rate[0];
		program_costs(&program)[column++] = c->mw;
	}
	for (int k = 0; k < job->threads; k++)
		program_require(&program, k, job->heaviest[k]);
	program_require(&program, serial_row, job->serial);
	while (column--)
		program_row(&program, time_row)[column] = -1;
	program_require(&program, time_row, -periods);
	return program_solve(&program);
}

static void on_every_core(struct total *total, char **argv, int jobs, double p95_ns)
{
	static struct costs costs;
	static struct split split;
	static struct cores cores;
	int traces = 0;

	for (char **argument = argv + 1; *argument; argument++)
		traces += !strncmp(*argument, "trace=", 6);
	must(traces == 1 ? 0 : -EINVAL, "machine=FILE needs one trace");
	must(total->queue == 1 ? 0 : -EINVAL, "queue=N needs table=FILE");
	costs_read(&costs, setting(argv, "trace", ""), p95_ns);
	split_init(&split, &costs, argv);
	cores_read(&cores, setting(argv, "machine", ""), split.threads);
	for (int i = 0; i < jobs; i++) {
		int row = i % costs.count;
		struct job job = job_of(&split, row, costs.ns[row] / total->period_ns);
		double shortest = shortest_periods(&job, &cores.fastest);

		total->mj += least_energy(&job, &cores, fmax(shortest, 1)) * total->period_ns / 1e9;
		count_if_late(total, shortest * total->period_ns);
	}
}

int main(int argc __attribute__((unused)), char **argv)
{
	struct total total = { .period_ns = number(argv, "period_us", 33333) * 1000,
			       .queue = number(argv, "queue", 1) };
	double p95_ns = number(argv, "load", 0.45) * total.period_ns;
	int jobs = number(argv, "jobs", 600);

	must(jobs <= ROWS_MAX ? 0 : -E2BIG, "jobs");
	must(total.queue >= 1 ? 0 : -EINVAL, "queue");
	if (setting(argv, "machine", NULL))
		on_every_core(&total, argv, jobs, p95_ns);
	else
		on_one_cpu(&total, argv, jobs, p95_ns);
	printf("bound_mj %.3f unavoidable %d\n", total.mj, total.late);
	return 0;
}
