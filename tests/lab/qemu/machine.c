// SPDX-License-Identifier: GPL-2.0-or-later
#include "qemu/osdep.h"

#include "machine.h"
#include "qemu/error-report.h"

#define GROUP "machine"

static G_NORETURN void refuse(const char *key, const char *need)
{
	error_report("the machine's %s must be %s: see docs/lab.md", key, need);
	exit(1);
}

static struct figures read_figures(GKeyFile *file, const char *prefix, const char *name)
{
	g_autofree char *key = g_strconcat(prefix, name, NULL);
	g_autoptr(GError) error = NULL;
	gsize count = 0;
	g_autofree double *values = g_key_file_get_double_list(file, GROUP, key, &count, &error);
	struct figures figures = { .count = count };

	if (error || count > ROWS_MAX)
		refuse(key, "up to " G_STRINGIFY(ROWS_MAX) " numbers, with commas between them");
	for (int i = 0; i < figures.count; i++) {
		if (!(values[i] >= 0 && values[i] < 1e9))
			refuse(key, "from 0 to 1e9");
		figures.at[i] = values[i];
	}
	return figures;
}

static double read_figure(GKeyFile *file, const char *prefix, const char *name)
{
	return read_figures(file, prefix, name).at[0];
}

static struct kind read_kind(GKeyFile *file, const char *prefix, const char *power_key)
{
	struct kind kind = {
		.khz = read_figures(file, prefix, "khz"),
		.busy_mw = read_figures(file, "", power_key),
		.turbo_khz = read_figures(file, prefix, "turbo_khz"),
		.base_khz = read_figure(file, prefix, "base_khz"),
		.ipc = *prefix ? read_figure(file, prefix, "ipc") : 1,
	};

	for (int i = 0; i < MAX(kind.khz.count, 1); i++)
		if (kind.khz.at[i] <= (i ? kind.khz.at[i - 1] : 0))
			refuse("speeds", "above 0, and ascend");
	if (kind.busy_mw.count && kind.busy_mw.count != kind.khz.count)
		refuse(power_key, "one figure for each speed");
	if (!(kind.ipc > 0 && kind.ipc <= 1))
		refuse("little_ipc", "above 0, and at most 1");
	if (!kind.turbo_khz.count)
		kind.turbo_khz = (struct figures){ 1, { figure_at(&kind.khz, ROWS_MAX) } };
	return kind;
}

/* Arm boards number their little cores first, and Intel last. Either way they share one clock. */
static void lay_out(struct machine *m)
{
	struct span little = { m->chip == CHIP_SIMCPU ? 0 : m->cpus - m->little_cpus, m->little_cpus };

	for (int cpu = 0; cpu < m->cpus; cpu++) {
		struct span core = { cpu - cpu % m->threads, m->threads };

		if (cpu >= little.first && cpu < little.first + little.count)
			m->cpu[cpu] = (struct topology){ &m->little, { cpu, 1 }, little };
		else
			m->cpu[cpu] = (struct topology){ &m->fast, core, core };
		m->cores += m->cpu[cpu].core.first == cpu;
	}
}

static void read_machine(struct machine *m, GKeyFile *file)
{
	g_autofree char *chip = g_key_file_get_string(file, GROUP, "chip", NULL);

	*m = (struct machine){
		.chip = !g_strcmp0(chip, "intel") ? CHIP_INTEL
			: !g_strcmp0(chip, "amd") ? CHIP_AMD
						  : CHIP_SIMCPU,
		.cpus = read_figure(file, "", "cpus"),
		.little_cpus = read_figure(file, "", "little_cpus"),
		.threads = read_figure(file, "", "threads"),
		.shift = read_figure(file, "", "shift"),
		.fast = read_kind(file, "", "busy_mw"),
		.little = read_kind(file, "little_", "little_mw"),
		.ranks = read_figures(file, "", "ranks"),
		.nonlinear_khz = read_figure(file, "", "nonlinear_khz"),
		.smt_rate = read_figure(file, "", "smt_rate"),
		.idle_mw = read_figure(file, "", "idle_mw"),
		.package_mw = read_figure(file, "", "package_mw"),
		.wake_uj = read_figure(file, "", "wake_uj"),
		.residency_us = read_figure(file, "", "residency_us"),
		.switch_uj = read_figure(file, "", "switch_uj"),
	};
	if (m->cpus < 1 || m->cpus > CPUS_MAX)
		refuse("cpus", "from 1 to " G_STRINGIFY(CPUS_MAX));
	if (!(m->smt_rate > 0 && m->smt_rate <= 1))
		refuse("smt_rate", "above 0, and at most 1");
	if (m->chip != CHIP_SIMCPU && !m->fast.base_khz)
		refuse("base_khz", "given for a laptop");
	if (m->chip == CHIP_AMD && (!m->ranks.count || !m->nonlinear_khz))
		refuse("ranks and nonlinear_khz", "given for an AMD chip");
	lay_out(m);
}

const struct machine *lab_machine(void)
{
	static struct machine machine;

	if (!machine.cpus) {
		g_autoptr(GKeyFile) file = g_key_file_new();

		g_key_file_set_list_separator(file, ',');
		if (!g_key_file_load_from_file(file, getenv("GRACE_MACHINE") ?: "", G_KEY_FILE_NONE, NULL))
			refuse("description",
			       "in the file that $GRACE_MACHINE names, as tests/lab/run arranges");
		read_machine(&machine, file);
	}
	return &machine;
}

int cpu_number(int qemu_index)
{
	const struct machine *m = lab_machine();
	int fast_cpus = m->cpus - m->little_cpus;

	return qemu_index < fast_cpus ? qemu_index : fast_cpus + (qemu_index - fast_cpus) / m->threads;
}
