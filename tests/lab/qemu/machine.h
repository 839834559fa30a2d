/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The machine's description, as tests/lab/run hands it over. docs/lab.md explains each key. */
#pragma once

#define CPUS_MAX 128
#define ROWS_MAX 32

enum chip {
	CHIP_SIMCPU,
	CHIP_INTEL,
	CHIP_AMD
};

struct figures {
	int count;
	double at[ROWS_MAX];
};

/* A kind of core: fast or little. */
struct kind {
	struct figures khz, busy_mw; /* the power table */
	struct figures turbo_khz;    /* the top speed with 1, 2, ... cores awake; the last repeats */
	double base_khz;             /* the top speed without turbo */
	double ipc;                  /* work in a cycle, against a fast core's */
};

/* Consecutive CPUs. */
struct span {
	int first, count;
};

struct topology {
	const struct kind *kind;
	struct span core, clock; /* the CPUs that share each */
};

struct machine {
	enum chip chip;
	int cpus, little_cpus, threads, cores, shift;
	struct kind fast, little;
	struct topology cpu[CPUS_MAX];
	struct figures ranks;
	double nonlinear_khz;
	double smt_rate; /* of a whole core, for each of two busy siblings */
	double idle_mw, package_mw, wake_uj, residency_us, switch_uj;
};

/* Reads the file that $GRACE_MACHINE names, at the first call. */
const struct machine *lab_machine(void);

/* Linux's number for a CPU. QEMU's own index keeps a place for the sibling that a little core lacks. */
int cpu_number(int qemu_index);

/* Past the end, the last. */
static inline double figure_at(const struct figures *figures, int index)
{
	return figures->at[MIN(index, figures->count - 1)];
}

static inline double top_khz(const struct kind *kind)
{
	return kind->turbo_khz.at[0];
}

#define for_each_in(cpu, span) for (int cpu = (span).first; cpu < (span).first + (span).count; cpu++)
