// SPDX-License-Identifier: GPL-2.0-or-later
/* A Zen 3 laptop's registers and firmware table, as Linux's amd-pstate.c and cppc_acpi.c use them. */
#include "qemu/osdep.h"

#include <math.h>

#include "chip.h"
#include "hooks.h"
#include "hw/acpi/aml-build.h"
#include "machine.h"
#include "qemu/bswap.h"
#include "registers.h"

#define MSR_HWCR 0xc0010015
#define MSR_RAPL_POWER_UNIT 0xc0010299
#define MSR_PKG_ENERGY_STATUS 0xc001029b
#define MSR_CPPC_CAP1 0xc00102b0
#define MSR_CPPC_ENABLE 0xc00102b1
#define MSR_CPPC_REQ 0xc00102b3

#define HWCR_TSC_AT_P0 (1 << 24)
#define APM_EDX_HW_PSTATE (1 << 7)
#define APM_EDX_BOOST (1 << 9)
#define APM_EDX_RAPL (1 << 14)
#define LEAF_CAPACITY 0x80000008
#define CAPACITY_EBX_CPPC (1 << 27)

#define GENERIC_REGISTER 0x82
#define END_TAG 0x79
#define FIXED_HARDWARE 0x7f
#define QWORD_ACCESS 4

#define BOOST_PERF 166 /* where cores are ranked, the driver takes this for the top speed of each */
#define STEP_KHZ 25000 /* clocks move in these steps */

/* The entries of _CPC, revision 3, after its length and revision. */
enum {
	CPC_HIGHEST,
	CPC_NOMINAL,
	CPC_LOWEST_NONLINEAR,
	CPC_LOWEST,
	CPC_DESIRED = 5,
	CPC_LOWEST_MHZ = 19,
	CPC_NOMINAL_MHZ,
	CPC_ENTRIES
};

static uint64_t requests[CPUS_MAX];
static bool enabled;

static uint8_t to_perf(double khz)
{
	return round(khz * BOOST_PERF / top_khz(&lab_machine()->fast));
}

/* The driver's scale: the nominal level is the base speed. */
static double to_khz(uint8_t perf)
{
	double base_khz = lab_machine()->fast.base_khz;

	return round(perf * base_khz / to_perf(base_khz) / STEP_KHZ) * STEP_KHZ;
}

/* The highest level is only a rank. */
static uint32_t capabilities(int cpu)
{
	const struct machine *m = lab_machine();

	return from_bytes(to_perf(m->fast.khz.at[0]), to_perf(m->nonlinear_khz), to_perf(m->fast.base_khz),
			  figure_at(&m->ranks, cpu / m->threads));
}

static void cppc_cpuid(int cpu G_GNUC_UNUSED, uint32_t leaf, uint32_t subleaf G_GNUC_UNUSED,
		       struct cpuid *result)
{
	if (leaf == LEAF_POWER)
		*result = (struct cpuid){ .eax = POWER_EAX_ARAT, .ecx = POWER_ECX_APERFMPERF };
	else if (leaf == LEAF_APM)
		result->edx |= APM_EDX_HW_PSTATE | APM_EDX_INVARIANT_TSC | APM_EDX_BOOST | APM_EDX_RAPL;
	else if (leaf == LEAF_CAPACITY)
		result->ebx |= CAPACITY_EBX_CPPC;
}

static enum access cppc_read(int cpu, uint32_t msr, uint64_t *value)
{
	switch (msr) {
	case MSR_HWCR:
		*value = HWCR_TSC_AT_P0;
		break;
	case MSR_RAPL_POWER_UNIT:
		*value = RAPL_UNITS;
		break;
	case MSR_PKG_ENERGY_STATUS:
		*value = rapl_energy();
		break;
	case MSR_CPPC_CAP1:
		*value = capabilities(cpu);
		break;
	case MSR_CPPC_ENABLE:
		*value = enabled;
		break;
	case MSR_CPPC_REQ:
		*value = requests[cpu];
		break;
	default:
		return ACCESS_UNKNOWN;
	}
	return ACCESS_DONE;
}

static enum access cppc_write(int cpu, uint32_t msr, uint64_t value)
{
	switch (msr) {
	case MSR_CPPC_ENABLE: /* only a reset clears it */
		enabled |= value & 1;
		return ACCESS_DONE;
	case MSR_CPPC_REQ:
		requests[cpu] = value;
		chip_request(cpu, (struct request){ .max_khz = to_khz(byte_of(value, 0)),
						    .min_khz = to_khz(byte_of(value, 1)),
						    .desired_khz = to_khz(byte_of(value, 2)),
						    .preference = byte_of(value, 3) });
		return ACCESS_DONE;
	default:
		return ACCESS_UNKNOWN;
	}
}

const struct maker cppc_maker = { cppc_cpuid, cppc_read, cppc_write };

/* A generic register descriptor for one byte of an MSR. With no MSR, it marks an entry as absent. */
static Aml *msr_byte(uint32_t msr, int index)
{
	uint8_t descriptor[17] = { GENERIC_REGISTER, 12, [15] = END_TAG };

	if (msr) {
		stl_le_p(&descriptor[3], from_bytes(FIXED_HARDWARE, 8, 8 * index, QWORD_ACCESS));
		stl_le_p(&descriptor[7], msr);
	}
	return aml_buffer(sizeof(descriptor), descriptor);
}

/* With the MSRs present, the driver reads only levels and frequencies here. */
void cppc_describe(Aml *device, int cpu)
{
	const struct machine *m = lab_machine();
	uint64_t entries[CPC_ENTRIES] = {
		[CPC_LOWEST_MHZ] = m->fast.khz.at[0] / 1000, [CPC_NOMINAL_MHZ] = m->fast.base_khz / 1000
	};
	Aml *package;

	if (m->chip != CHIP_AMD)
		return;
	for (int i = CPC_HIGHEST; i <= CPC_LOWEST; i++)
		entries[i] = byte_of(capabilities(cpu), CPC_LOWEST - i);
	package = aml_package(2 + CPC_ENTRIES);
	aml_append(package, aml_int(2 + CPC_ENTRIES));
	aml_append(package, aml_int(3));
	for (int i = 0; i < CPC_ENTRIES; i++)
		aml_append(package, entries[i] ? aml_int(entries[i])
					       : msr_byte(i == CPC_DESIRED ? MSR_CPPC_REQ : 0, 2));
	aml_append(device, aml_name_decl("_CPC", package));
}
