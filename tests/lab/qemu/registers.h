/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What each maker's chip adds to CPUID and to the model-specific registers, named as in Linux's drivers. */
#pragma once

struct cpuid {
	uint32_t eax, ebx, ecx, edx;
};

enum access {
	ACCESS_UNKNOWN,
	ACCESS_DONE,
	ACCESS_FAULT
};

struct maker {
	void (*cpuid)(int cpu, uint32_t leaf, uint32_t subleaf, struct cpuid *result);
	enum access (*read)(int cpu, uint32_t msr, uint64_t *value);
	enum access (*write)(int cpu, uint32_t msr, uint64_t value);
};

extern const struct maker hwp_maker, cppc_maker;

/* Both makers' RAPL: the units are 1/8 W, 2^-14 J and 2^-10 s, and the counter has 32 bits. */
#define RAPL_UNITS 0xa0e03
uint32_t rapl_energy(void);

/* CPUID leaf 6, on both. */
#define LEAF_APM 0x80000007
#define APM_EDX_INVARIANT_TSC (1 << 8)
#define LEAF_POWER 6
#define POWER_EAX_ARAT (1 << 2)
#define POWER_ECX_APERFMPERF (1 << 0)

static inline uint8_t byte_of(uint64_t value, int index)
{
	return value >> 8 * index;
}

static inline uint32_t from_bytes(uint8_t byte0, uint8_t byte1, uint8_t byte2, uint8_t byte3)
{
	return byte0 | byte1 << 8 | byte2 << 16 | (uint32_t)byte3 << 24;
}
