/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A binary min-heap of reservation IDs. An entry is its key, a time, with the ID in place of the low bits, so
 * keys within a microsecond of each other tie. The kernel's rbtree would need an allocation for each entry,
 * and its own lock where the run queue's is already held.
 */
#pragma once

#include "idset.h"

#define HEAP_DEPTH 10
#define NEVER (~0ULL) /* later than any time or key */

_Static_assert(IDS_MAX == 1 << HEAP_DEPTH, "an entry's low bits hold any ID");

struct heap {
	__u32 count;
	__u16 places[IDS_MAX]; /* of each ID in `entries`, plus 1; 0 if it is absent */
	__u64 entries[IDS_MAX];
};

INLINE __u32 heap_entry_id(__u64 entry)
{
	return mask_index(entry, IDS_MAX);
}

INLINE __u64 heap_entry(__u32 id, __u64 key)
{
	return key >> HEAP_DEPTH << HEAP_DEPTH | id;
}

INLINE __u64 heap_first(const struct heap *heap)
{
	return heap->count ? heap->entries[0] : NEVER;
}

INLINE __u64 heap_at(const struct heap *heap, __u64 place)
{
	return heap->entries[mask_index(place, IDS_MAX)];
}

INLINE void heap_put(struct heap *heap, __u64 place, __u64 entry)
{
	heap->entries[mask_index(place, IDS_MAX)] = entry;
	heap->places[heap_entry_id(entry)] = place + 1;
}

/* Apart, or the verifier would follow each of the paths through the tree. */
SHARED_FUNCTION __u64 heap_lesser_sibling(const struct heap *heap NONNULL, __u64 left)
{
	return left + (left + 1 < heap->count && heap_at(heap, left + 1) < heap_at(heap, left));
}

/* These move a hole at `place` to where the entry belongs, and return that place. */
SHARED_FUNCTION __u64 heap_sift_up(struct heap *heap NONNULL, __u64 place, __u64 entry)
{
	for (int n = 0; n < HEAP_DEPTH && place && entry < heap_at(heap, (place - 1) / 2); n++) {
		heap_put(heap, place, heap_at(heap, (place - 1) / 2));
		place = (place - 1) / 2;
	}
	return place;
}

SHARED_FUNCTION __u64 heap_sift_down(struct heap *heap NONNULL, __u64 place, __u64 entry)
{
	for (int n = 0; n < HEAP_DEPTH && 2 * place + 1 < heap->count; n++) {
		__u64 child = heap_lesser_sibling(heap, 2 * place + 1);

		if (entry < heap_at(heap, child))
			break;
		heap_put(heap, place, heap_at(heap, child));
		place = child;
	}
	return place;
}

INLINE void heap_fill(struct heap *heap, __u64 place, __u64 entry)
{
	if (heap->count > 1)
		place = heap_sift_down(heap, heap_sift_up(heap, place, entry), entry);
	heap_put(heap, place, entry);
}

/* Adds an ID, gives it a new key, or with a key of NEVER removes it. */
SHARED_FUNCTION int heap_set(struct heap *heap NONNULL, __u32 id, __u64 key)
{
	__u16 *place = &heap->places[mask_index(id, IDS_MAX)];
	__u64 hole = *place;

	if (key != NEVER) {
		heap_fill(heap, (hole ?: ++heap->count) - 1, heap_entry(id, key));
	} else if (hole) {
		*place = 0;
		if (hole - 1 < --heap->count)
			heap_fill(heap, hole - 1, heap_at(heap, heap->count));
	}
	return 0;
}
