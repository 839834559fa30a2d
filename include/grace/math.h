/* SPDX-License-Identifier: GPL-2.0-only */
/* Integer arithmetic that reads the same in BPF and on the host. */
#pragma once

#include <linux/types.h>
#include <stdbool.h>

#include "grace/limits.h"

/* The verifier checks a global function once, and an inline one again on every path that reaches it. */
#ifdef __bpf__
#define SHARED_FUNCTION __attribute__((noinline, weak))
#define NONNULL __attribute__((btf_decl_tag("arg:nonnull")))
#define SET_AT_LOAD const volatile
#else
#define SHARED_FUNCTION static inline
#define NONNULL
#define SET_AT_LOAD
#endif
#define INLINE static inline __attribute__((always_inline))

#define READ_ONCE(x) (*(const volatile __typeof__(x) *)&(x))
#define WRITE_ONCE(x, value) (*(volatile __typeof__(x) *)&(x) = (value))

/* 1.0 in the fixed point of names that end in _q4 and _q10 */
#define Q4 16
#define Q10 1024

INLINE __u64 min_u64(__u64 a, __u64 b)
{
	return a < b ? a : b;
}

INLINE __u64 max_u64(__u64 a, __u64 b)
{
	return a > b ? a : b;
}

INLINE __s64 clamp_s64(__s64 value, __s64 low, __s64 high)
{
	return value < low ? low : value > high ? high : value;
}

/* a - b, or 0 */
INLINE __u64 sub_sat(__u64 a, __u64 b)
{
	return a > b ? a - b : 0;
}

INLINE __u64 cycles_in(__u64 ns, __u64 khz)
{
	return ns * khz / NS_PER_MS;
}

INLINE __u64 ns_for(__u64 cycles, __u64 khz)
{
	return khz ? cycles * NS_PER_MS / khz : 0;
}

/* Keeps the compiler from dropping a mask that it knows is needless, but the verifier does not. */
INLINE __u64 mask_index(__u64 index, __u64 power_of_two)
{
	__asm__("" : "+r"(index));
	return index & (power_of_two - 1);
}

/* BPF cannot count zeros, and branches would multiply the verifier's paths: so a de Bruijn multiplication. */
INLINE __u64 only_bit(__u64 power_of_two)
{
	static const __u8 bits[64] = { 0,  1,  48, 2,  57, 49, 28, 3,  61, 58, 50, 42, 38, 29, 17, 4,
				       62, 55, 59, 36, 53, 51, 43, 22, 45, 39, 33, 30, 24, 18, 12, 5,
				       63, 47, 56, 27, 60, 41, 37, 16, 54, 35, 52, 21, 44, 32, 23, 11,
				       46, 26, 40, 15, 34, 20, 31, 10, 25, 14, 19, 9,  13, 8,  7,  6 };

	return bits[power_of_two * 0x03f79d71b4cb0a89ULL >> 58];
}

INLINE __u64 highest_bit(__u64 x)
{
	for (int width = 1; width < 64; width *= 2)
		x |= x >> width;
	return only_bit(x - (x >> 1));
}

INLINE __u64 lowest_bit(__u64 x)
{
	return only_bit(x & -x);
}
