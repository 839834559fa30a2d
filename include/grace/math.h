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
#else
#define SHARED_FUNCTION static inline
#define NONNULL
#endif
#define INLINE static inline __attribute__((always_inline))

#define Q10 1024 /* 1.0 in the fixed point of names that end in _q10 */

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
INLINE __u64 beyond(__u64 a, __u64 b)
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
INLINE __u64 wrap(__u64 index, __u64 power_of_two)
{
	__asm__("" : "+r"(index));
	return index & (power_of_two - 1);
}
