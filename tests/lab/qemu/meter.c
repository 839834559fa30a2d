// SPDX-License-Identifier: GPL-2.0-or-later
#include "qemu/osdep.h"

#include "meter.h"

#define NJ_PER_MW_NS 1e-3
#define NJ_PER_UJ 1e3

struct row {
	double busy_ns, ns, entries;
};

static struct account {
	double khz, mw; /* now; the power is above idle */
	int row;
	int64_t entered_ns, slept_ns;
	double busy_ns, cycles, work_ns;
	struct row rows[ROWS_MAX];
} accounts[CPUS_MAX];

static const struct machine *m;
static double cores_nj, wakes_nj, wakes, switches;
static int64_t package_ns, package_woke_ns;
static bool package_awake;

void meter_start(void)
{
	m = lab_machine();
	switches = -m->cpus; /* each CPU's first speed is none */
}

/* The first row at or above a speed, or else the last. */
static int row_of(const struct kind *kind, double khz)
{
	int row = 0;

	while (row < kind->khz.count - 1 && kind->khz.at[row] < khz)
		row++;
	return row;
}

/* On the line through the two nearest rows. */
static double busy_mw(const struct kind *kind, double khz)
{
	const double *x = kind->khz.at, *y = kind->busy_mw.at;
	int row = MAX(row_of(kind, khz), 1);

	if (kind->khz.count == 1)
		return y[0];
	return y[row] + (khz - x[row]) * (y[row] - y[row - 1]) / (x[row] - x[row - 1]);
}

void meter_switch(struct span clock, double khz, int64_t now_ns)
{
	switches++;
	for_each_in(cpu, clock) {
		const struct kind *kind = m->cpu[cpu].kind;
		struct account *a = &accounts[cpu];

		a->rows[a->row].ns += now_ns - a->entered_ns;
		a->entered_ns = now_ns;
		a->khz = khz;
		a->mw = MAX(busy_mw(kind, khz) - m->idle_mw, 0);
		a->row = row_of(kind, khz);
		a->rows[a->row].entries += now_ns > 0;
	}
}

/* A sleep too short to repay a deep state is spent in a shallow one, and costs its share of a wake. */
static void charge_wake(double slept_ns)
{
	double residency_ns = m->residency_us * 1000;

	wakes++;
	wakes_nj += m->wake_uj * NJ_PER_UJ * (slept_ns < residency_ns ? slept_ns / residency_ns : 1);
}

static int64_t package_awake_ns(int64_t now_ns)
{
	return package_ns + (package_awake ? now_ns - package_woke_ns : 0);
}

void meter_core(int first, bool awake, int awake_cores, int64_t now_ns)
{
	if (awake)
		charge_wake(now_ns - accounts[first].slept_ns);
	else
		accounts[first].slept_ns = now_ns;
	package_ns = package_awake_ns(now_ns);
	package_woke_ns = now_ns;
	package_awake = awake_cores > 0;
}

/* Siblings pay for the share of the core's work that each does. */
void meter_busy(int cpu, double ns, double rate, double core_share)
{
	struct account *a = &accounts[cpu];

	a->busy_ns += ns;
	a->rows[a->row].busy_ns += ns;
	a->cycles += ns * a->khz / 1e6;
	a->work_ns += ns * rate;
	cores_nj += ns * a->mw * core_share * NJ_PER_MW_NS;
}

uint64_t meter_read(enum lab_counter counter, int cpu, int row, int64_t now_ns)
{
	const struct account *a;

	if (cpu >= m->cpus || row >= ROWS_MAX)
		return 0;
	a = &accounts[cpu];
	switch (counter) {
	case LAB_CORES_NJ:
		return cores_nj;
	case LAB_PACKAGE_NJ:
		return package_awake_ns(now_ns) * m->package_mw * NJ_PER_MW_NS;
	case LAB_WAKES_NJ:
		return wakes_nj;
	case LAB_SWITCHES_NJ:
		return switches * m->switch_uj * NJ_PER_UJ;
	case LAB_WAKES:
		return wakes;
	case LAB_SWITCHES:
		return switches;
	case LAB_BUSY_NS:
		return a->busy_ns;
	case LAB_CYCLES:
		return a->cycles;
	case LAB_WORK_NS:
		return a->work_ns;
	case LAB_ROW_BUSY_NS:
		return a->rows[row].busy_ns;
	case LAB_ROW_NS:
		return a->rows[row].ns + (row == a->row ? now_ns - a->entered_ns : 0);
	case LAB_ROW_ENTRIES:
		return a->rows[row].entries;
	default:
		return 0;
	}
}

double meter_total_j(int64_t now_ns)
{
	double nj = now_ns * m->idle_mw * m->cores * NJ_PER_MW_NS;

	for (enum lab_counter part = LAB_CORES_NJ; part <= LAB_SWITCHES_NJ; part++)
		nj += meter_read(part, 0, 0, now_ns);
	return nj / 1e9;
}
