// SPDX-License-Identifier: GPL-2.0-or-later
/* An Alder Lake laptop's registers, as Linux's intel_pstate.c, aperfmperf.c and intel_rapl_msr.c use them. */
#include "qemu/osdep.h"

#include <math.h>

#include "chip.h"
#include "machine.h"
#include "registers.h"

#define MSR_PLATFORM_INFO 0xce
#define MSR_TURBO_RATIO_LIMIT 0x1ad
#define MSR_RAPL_POWER_UNIT 0x606
#define MSR_PKG_ENERGY_STATUS 0x611
#define MSR_ATOM_CORE_RATIOS 0x66a
#define MSR_PM_ENABLE 0x770
#define MSR_HWP_CAPABILITIES 0x771
#define MSR_HWP_REQUEST 0x774

#define POWER_EAX_TURBO (1 << 1)
#define POWER_EAX_HWP (1 << 7)
#define POWER_EAX_HWP_EPP (1 << 10)
#define LEAF_FEATURES 7
#define FEATURES_EDX_HYBRID (1 << 15)
#define LEAF_CORE_TYPE 0x1a
#define CORE_TYPE_ATOM 0x20
#define CORE_TYPE_CORE 0x40

/* Clocks move in these steps. */
#define RATIO_KHZ 100000
/* A hybrid chip's HWP levels count work, so a fast core's are closer together. */
#define FAST_LEVEL_KHZ 78741
#define REQUEST_AT_RESET 0x8000ff01

static uint64_t requests[CPUS_MAX];
static bool enabled;

static bool is_hybrid(void)
{
	return lab_machine()->little_cpus > 0;
}

static double level_khz(const struct kind *kind)
{
	return is_hybrid() && kind == &lab_machine()->fast ? FAST_LEVEL_KHZ : RATIO_KHZ;
}

/* The driver rounds a speed up to a level, and a level down to a speed. */
static uint8_t to_level(const struct kind *kind, double khz)
{
	return ceil(khz / level_khz(kind));
}

static double to_khz(const struct kind *kind, uint8_t level)
{
	return floor(level * level_khz(kind) / RATIO_KHZ) * RATIO_KHZ;
}

static void hwp_cpuid(int cpu, uint32_t leaf, uint32_t subleaf, struct cpuid *result)
{
	const struct machine *m = lab_machine();

	if (leaf == LEAF_POWER)
		*result = (struct cpuid){ .eax = POWER_EAX_TURBO | POWER_EAX_ARAT | POWER_EAX_HWP |
						 POWER_EAX_HWP_EPP,
					  .ecx = POWER_ECX_APERFMPERF };
	else if (leaf == LEAF_APM) /* without this, Linux turns fast switching off */
		result->edx |= APM_EDX_INVARIANT_TSC;
	else if (leaf == LEAF_FEATURES && !subleaf && is_hybrid())
		result->edx |= FEATURES_EDX_HYBRID;
	else if (leaf == LEAF_CORE_TYPE && is_hybrid())
		result->eax = (m->cpu[cpu].kind == &m->fast ? CORE_TYPE_CORE : CORE_TYPE_ATOM) << 24;
}

/* A byte for each number of busy cores. */
static uint64_t turbo_ratios(const struct kind *kind)
{
	uint64_t ratios = 0;

	for (int i = 0; i < 8; i++)
		ratios |= (uint64_t)(figure_at(&kind->turbo_khz, i) / RATIO_KHZ) << 8 * i;
	return ratios;
}

static enum access hwp_read(int cpu, uint32_t msr, uint64_t *value)
{
	const struct kind *kind = lab_machine()->cpu[cpu].kind, *fast = &lab_machine()->fast;
	uint8_t lowest = to_level(kind, kind->khz.at[0]);

	switch (msr) {
	case MSR_PLATFORM_INFO: /* the lowest ratio and the base one, which are the package's */
		*value = (uint64_t)(fast->khz.at[0] / RATIO_KHZ) << 40 |
			 (uint64_t)(fast->base_khz / RATIO_KHZ) << 8;
		break;
	case MSR_TURBO_RATIO_LIMIT:
		*value = turbo_ratios(fast);
		break;
	case MSR_RAPL_POWER_UNIT:
		*value = RAPL_UNITS;
		break;
	case MSR_PKG_ENERGY_STATUS:
		*value = rapl_energy();
		break;
	case MSR_PM_ENABLE:
		*value = enabled;
		break;
	case MSR_HWP_CAPABILITIES: /* highest, guaranteed, most efficient, lowest */
		*value = from_bytes(to_level(kind, top_khz(kind)), to_level(kind, kind->base_khz), lowest,
				    lowest);
		break;
	case MSR_HWP_REQUEST:
		*value = requests[cpu] ?: REQUEST_AT_RESET;
		break;
	case MSR_ATOM_CORE_RATIOS: /* QEMU would answer 0, and Linux would take the chip for a Silvermont */
		return ACCESS_FAULT;
	default:
		return ACCESS_UNKNOWN;
	}
	return ACCESS_DONE;
}

static enum access hwp_write(int cpu, uint32_t msr, uint64_t value)
{
	const struct kind *kind = lab_machine()->cpu[cpu].kind;

	switch (msr) {
	case MSR_PM_ENABLE: /* only a reset clears it */
		enabled |= value & 1;
		return ACCESS_DONE;
	case MSR_HWP_REQUEST:
		requests[cpu] = value;
		chip_request(cpu, (struct request){ .min_khz = to_khz(kind, byte_of(value, 0)),
						    .max_khz = to_khz(kind, byte_of(value, 1)),
						    .desired_khz = to_khz(kind, byte_of(value, 2)),
						    .preference = byte_of(value, 3) });
		return ACCESS_DONE;
	default:
		return ACCESS_UNKNOWN;
	}
}

const struct maker hwp_maker = { hwp_cpuid, hwp_read, hwp_write };
