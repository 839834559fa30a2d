/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What QEMU's own files call, once `edits` has changed them. */
#pragma once

/* The thread of all CPUs, on the counted clock. */
G_NORETURN void lockstep_loop(void);

/* How far the clock moves, now that the running CPU has executed so many more instructions. */
int64_t lockstep_elapsed_ns(int64_t instructions);

/* The guest stands still from each hold to its release, while the host serves it a file. */
void lockstep_hold(void);
void lockstep_release(void);

/* tcg_cpu_exec() for a CPU that has a thread of its own, in real time. */
int parallel_exec(CPUState *cpu);

/* False leaves the register to QEMU. */
bool registers_rdmsr(CPUState *cpu, uintptr_t return_address);
bool registers_wrmsr(CPUState *cpu);

void registers_cpuid(CPUState *cpu, uint32_t *eax, uint32_t *ebx, uint32_t *ecx, uint32_t *edx);
uint64_t registers_tsc(void);

/* Adds _CPC to a CPU's ACPI device, on a chip that has it. */
struct Aml;
void cppc_describe(struct Aml *device, int cpu);
