// SPDX-License-Identifier: GPL-2.0-or-later
/* The registers that all our chips share, and the way to each maker's own. */
#include "qemu/osdep.h"

#include "chip.h"
#include "cpu.h"
#include "hooks.h"
#include "meter.h"
#include "qemu/main-loop.h"
#include "qemu/timer.h"
#include "registers.h"
#include "tcg/helper-tcg.h"

#define MSR_MPERF 0xe7
#define MSR_APERF 0xe8

/* On the counted clock, reading it also brings the meter up to this instruction. */
static int64_t now_ns(void)
{
	return qemu_clock_get_ns(QEMU_CLOCK_VIRTUAL);
}

static const struct maker *maker(void)
{
	enum chip chip = lab_machine()->chip;

	return chip == CHIP_INTEL ? &hwp_maker : chip == CHIP_AMD ? &cppc_maker : NULL;
}

/* The TSC and MPERF count at the base speed. */
static uint64_t tsc_ticks(int64_t ns)
{
	uint32_t khz = lab_machine()->fast.base_khz;

	return khz ? muldiv64(ns, khz, 1000000) : ns;
}

uint64_t registers_tsc(void)
{
	return tsc_ticks(now_ns());
}

/* Never 0, which Linux takes for an absent counter. */
uint32_t rapl_energy(void)
{
	return (uint64_t)(meter_total_j(now_ns()) * (1 << 14)) + 1;
}

void registers_cpuid(CPUState *cpu, uint32_t *eax, uint32_t *ebx, uint32_t *ecx, uint32_t *edx)
{
	const CPUX86State *env = cpu_env(cpu);
	uint32_t leaf = env->regs[R_EAX], subleaf = env->regs[R_ECX];
	struct cpuid result = { *eax, *ebx, *ecx, *edx };

	BQL_LOCK_GUARD();
	if (leaf == LAB_METER_LEAF) {
		uint64_t value =
			meter_read(byte_of(subleaf, 0), byte_of(subleaf, 1), byte_of(subleaf, 2), now_ns());

		result = (struct cpuid){ .eax = value, .edx = value >> 32 };
	} else if (maker()) {
		maker()->cpuid(cpu_number(cpu->cpu_index), leaf, subleaf, &result);
	}
	*eax = result.eax;
	*ebx = result.ebx;
	*ecx = result.ecx;
	*edx = result.edx;
}

static enum access read_msr(int cpu, uint32_t msr, uint64_t *value)
{
	BQL_LOCK_GUARD();
	if (msr == MSR_MPERF)
		*value = tsc_ticks(meter_read(LAB_BUSY_NS, cpu, 0, now_ns()));
	else if (msr == MSR_APERF)
		*value = meter_read(LAB_CYCLES, cpu, 0, now_ns());
	else
		return maker()->read(cpu, msr, value);
	return ACCESS_DONE;
}

bool registers_rdmsr(CPUState *cpu, uintptr_t return_address)
{
	CPUX86State *env = cpu_env(cpu);
	uint64_t value = 0;
	enum access access =
		maker() ? read_msr(cpu_number(cpu->cpu_index), env->regs[R_ECX], &value) : ACCESS_UNKNOWN;

	if (access == ACCESS_FAULT)
		raise_exception_err_ra(env, EXCP0D_GPF, 0, return_address);
	if (access == ACCESS_DONE) {
		env->regs[R_EAX] = (uint32_t)value;
		env->regs[R_EDX] = value >> 32;
	}
	return access == ACCESS_DONE;
}

bool registers_wrmsr(CPUState *cpu)
{
	const CPUX86State *env = cpu_env(cpu);
	uint32_t msr = env->regs[R_ECX], low = env->regs[R_EAX], high = env->regs[R_EDX];

	if (!maker() && msr != LAB_SPEED_MSR)
		return false;
	BQL_LOCK_GUARD();
	if (!maker())
		chip_set_clock(high & 0xffff, high >> 16, low, now_ns());
	else if (maker()->write(cpu_number(cpu->cpu_index), msr, (uint64_t)high << 32 | low) != ACCESS_DONE)
		return false;
	cpu_exit(cpu); /* so that a new speed counts from the next instruction */
	return true;
}
