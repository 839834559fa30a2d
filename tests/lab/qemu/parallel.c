// SPDX-License-Identifier: GPL-2.0-or-later
/* Real time, with a host thread for each CPU: for finding races. A slow CPU sleeps between short runs. */
#include "qemu/osdep.h"

#include "accel/tcg/tcg-accel-ops.h"
#include "chip.h"
#include "hooks.h"
#include "hw/core/cpu.h"
#include "machine.h"
#include "qemu/main-loop.h"
#include "qemu/timer.h"

#define RUN_NS 1000000
#define RUN_MAX_NS (10 * RUN_NS) /* more is a busy host's doing */

static QEMUTimer *timer;

static void end_runs(void *unused G_GNUC_UNUSED)
{
	CPUState *cpu;

	CPU_FOREACH(cpu)
		cpu_exit(cpu);
	timer_mod(timer, qemu_clock_get_ns(QEMU_CLOCK_VIRTUAL) + RUN_NS);
}

static double enter(CPUState *cpu, int64_t now_ns)
{
	BQL_LOCK_GUARD();
	if (!timer) {
		chip_start();
		timer = timer_new_ns(QEMU_CLOCK_VIRTUAL, end_runs, NULL);
		end_runs(NULL);
	}
	chip_set_awake(cpu_number(cpu->cpu_index), true, now_ns);
	return chip_enter(cpu_number(cpu->cpu_index), now_ns);
}

static void leave(CPUState *cpu, int64_t start_ns)
{
	int64_t now_ns;

	BQL_LOCK_GUARD();
	now_ns = qemu_clock_get_ns(QEMU_CLOCK_VIRTUAL);
	chip_ran(cpu_number(cpu->cpu_index), now_ns - start_ns);
	chip_set_awake(cpu_number(cpu->cpu_index), !cpu->halted, now_ns);
}

int parallel_exec(CPUState *cpu)
{
	static __thread double debt_ns;
	int64_t start_ns = qemu_clock_get_ns(QEMU_CLOCK_VIRTUAL);
	double rate = enter(cpu, start_ns);
	int reason = tcg_cpu_exec(cpu);

	debt_ns += MIN(qemu_clock_get_ns(QEMU_CLOCK_VIRTUAL) - start_ns, RUN_MAX_NS) * (1 / rate - 1);
	if (debt_ns > RUN_NS) {
		g_usleep(debt_ns / 1000);
		debt_ns = 0;
	}
	leave(cpu, start_ns);
	return reason;
}
