/* SPDX-License-Identifier: GPL-2.0-only */
/* A set of CPUs or of reservation IDs, which any CPU may change. */
#pragma once

#include "compat.h"

#define IDS_MAX 1024
#define IDSET_WORDS (IDS_MAX / 64)
#define NO_ID 0xffffffffU

_Static_assert(GRACE_CPUS_MAX <= IDS_MAX && GRACE_TASKS_MAX <= IDS_MAX, "a set holds any CPU or reservation");

struct idset {
	__u64 words[IDSET_WORDS];
};

/* Both are fully ordered, so a CPU may test a condition after them and not miss another CPU's change. */
INLINE void idset_add(struct idset *set, __u32 id)
{
	__sync_fetch_and_or(&set->words[mask_index(id / 64, IDSET_WORDS)], 1ULL << id % 64);
}

INLINE void idset_remove(struct idset *set, __u32 id)
{
	__sync_fetch_and_and(&set->words[mask_index(id / 64, IDSET_WORDS)], ~(1ULL << id % 64));
}

INLINE bool idset_has(const struct idset *set, __u32 id)
{
	return READ_ONCE(set->words[mask_index(id / 64, IDSET_WORDS)]) >> id % 64 & 1;
}

/* The first member from `from` on, or NO_ID. */
SHARED_FUNCTION __u32 idset_next(const struct idset *set NONNULL, __u32 from)
{
	__u64 wanted = ~0ULL << from % 64;

	for (__u32 n = 0, word = from / 64; n < IDSET_WORDS && word < IDSET_WORDS; n++, word++) {
		__u64 bits = READ_ONCE(set->words[mask_index(word, IDSET_WORDS)]) & wanted;

		if (bits)
			return word * 64 + lowest_bit(bits);
		wanted = ~0ULL;
	}
	return NO_ID;
}

/* Steps `id`, which starts at NO_ID, through the set. Use it within bpf_repeat(), which bounds the loop. */
INLINE bool idset_step(const struct idset *set, __u32 *id)
{
	*id = idset_next(set, *id + 1);
	return *id != NO_ID;
}

/* The same, and from the last member to the first. False if the set is empty. */
INLINE bool idset_step_round(const struct idset *set, __u32 *id)
{
	if (idset_step(set, id))
		return true;
	return idset_step(set, id);
}
