// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each CPU has a server for every reservation, with no budget unless the plan gives it one there. A server is
 * queued while its reservation may have a thread for that CPU. The threads wait in the reservation's one
 * queue, so a budget that runs out moves one heap entry, however many they are.
 */
#include "units.h"

struct cpu_server {
	struct server server;
	__u64 vtime; /* in TIER_FAIR it competes as one thread does */
	__u64 key;   /* its tier and deadline, as of when it was last given a place */
	__u32 generation;
	bool queued;
};

/* Written under the CPU's run queue lock. */
struct server_queue {
	struct heap edf;   /* TIER_RESERVED and then TIER_OVERRUN, by deadline */
	struct heap fair;  /* TIER_FAIR, by virtual time */
	struct heap spent; /* all but TIER_RESERVED, by when they are renewed */
	struct cpu_server servers[GRACE_TASKS_MAX];
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1); /* the daemon makes it cpu_count */
	__type(key, __u32);
	__type(value, struct server_queue);
} server_queues SEC(".maps");

INLINE struct server_queue *queue_of(__u32 cpu)
{
	return bpf_map_lookup_elem(&server_queues, &cpu);
}

INLINE struct cpu_server *server_in(struct server_queue *q, __u32 id)
{
	return &q->servers[mask_index(id, GRACE_TASKS_MAX)];
}

/*
 * The daemon is best effort, and can be slow to move a budget off a CPU that has gone offline. Meanwhile the
 * others offer it as spare, which comes after the budgets that they already have.
 */
GLOBAL __u64 stranded_cycles(__u32 id)
{
	const struct placement *placement = &reservation_plan(id)->placement;

	for (__u32 i = 0; i < GRACE_SERVERS_MAX && i < placement->count; i++)
		if (cpu_ctx(placement->servers[i].cpu)->offline)
			return placement->servers[i].budget_cycles + placement->servers[i].spare_cycles;
	return 0;
}

/* Brings a copy of a server, or the server itself, to what it is now. */
INLINE void server_refresh(struct cpu_server *s, __u32 cpu, __u32 id, __u64 now)
{
	const struct reservation_plan *plan = reservation_plan(id);
	struct bandwidth b = { max_u64(plan->period_ns, GRACE_PERIOD_MIN_NS) };

	for (__u32 i = 0; i < GRACE_SERVERS_MAX && i < plan->placement.count; i++)
		if (plan->placement.servers[i].cpu == cpu) {
			b.budget_cycles = plan->placement.servers[i].budget_cycles;
			b.spare_cycles = plan->placement.servers[i].spare_cycles;
			break;
		}
	if (!(b.budget_cycles + b.spare_cycles))
		b.spare_cycles = stranded_cycles(id);
	/* What is left of a budget lapses with the reservation, and when the plan takes it off this CPU. */
	if (s->generation != plan->generation || !(b.budget_cycles + b.spare_cycles)) {
		s->vtime = s->generation == plan->generation ? s->vtime : 0;
		s->generation = plan->generation;
		s->server = (struct server){ 0 };
	}
	if (s->queued)
		server_advance(&s->server, &b, now);
	else
		server_wake(&s->server, &b, now);
	s->vtime = max_u64(s->vtime, node_at(root_of(cpu))->floor);
}

/* A player has a frame in hand, so its work may end a period late. That lets its sound and its screen go
 * first. */
INLINE __u64 key_of(const struct server *s, __u32 id, enum tier tier)
{
	return server_key(s, tier) + reservation_plan(id)->speed.slack_ns;
}

INLINE void summarize(__u32 cpu, struct server_queue *q)
{
	cpu_ctx(cpu)->servers = (struct server_summary){
		.edf_count = q->edf.count,
		.fair_count = q->fair.count,
		.edf_first = heap_first(&q->edf),
		.fair_first = heap_first(&q->fair),
		.renewal_ns = q->spent.count
				      ? server_in(q, heap_entry_id(heap_first(&q->spent)))->server.deadline_ns
				      : NEVER,
	};
}

GLOBAL __u32 server_enqueue(__u32 cpu, __u32 id, __u64 now)
{
	struct server_queue *q = queue_of(cpu);
	struct cpu_server *s;
	enum tier tier;

	if (!q)
		return TIER_FAIR;
	s = server_in(q, id);
	server_refresh(s, cpu, id, now);
	tier = server_tier(&s->server);
	if (s->queued && tier != TIER_FAIR && s->key == key_of(&s->server, id, tier))
		return tier;
	s->queued = true;
	s->key = key_of(&s->server, id, tier);
	heap_set(&q->edf, id, tier == TIER_FAIR ? NEVER : key_of(&s->server, id, tier));
	if (tier != TIER_RESERVED || q->spent.count) {
		heap_set(&q->fair, id, tier == TIER_FAIR ? s->vtime : NEVER);
		heap_set(&q->spent, id, tier == TIER_RESERVED ? NEVER : s->server.deadline_ns);
	}
	summarize(cpu, q);
	return tier;
}

GLOBAL int server_dequeue(__u32 cpu, __u32 id)
{
	struct server_queue *q = queue_of(cpu);

	if (!q)
		return 0;
	server_in(q, id)->queued = false;
	heap_set(&q->edf, id, NEVER);
	if (q->spent.count) {
		heap_set(&q->fair, id, NEVER);
		heap_set(&q->spent, id, NEVER);
	}
	summarize(cpu, q);
	return 0;
}

GLOBAL int server_init(__u32 cpu)
{
	__u32 id;

	bpf_for(id, 0, GRACE_TASKS_MAX) {
		struct server_queue *q = queue_of(cpu);

		if (!q)
			return -ENOENT;
		server_in(q, id)->vtime = 0;
		if (!id || server_in(q, id)->queued)
			server_dequeue(cpu, id);
	}
	return 0;
}

GLOBAL int server_debit(__u32 cpu, __u32 id, __u64 cycles, __u64 vtime)
{
	struct server_queue *q = queue_of(cpu);

	if (!q)
		return 0;
	server_charge(&server_in(q, id)->server, cycles);
	server_in(q, id)->vtime = max_u64(server_in(q, id)->vtime, vtime);
	return 0;
}

GLOBAL int server_view(__u32 cpu, __u32 id, __u64 now, struct server_view *ret NONNULL)
{
	struct server_queue *q = queue_of(cpu);
	struct cpu_server s;

	if (!q) {
		*ret = (struct server_view){ .tier = TIER_FAIR };
		return 0;
	}
	s = *server_in(q, id);
	if (!s.queued || now >= s.server.deadline_ns)
		server_refresh(&s, cpu, id, now);
	ret->tier = server_tier(&s.server);
	ret->key = heap_entry(id, ret->tier == TIER_FAIR ? s.vtime : key_of(&s.server, id, ret->tier));
	ret->deadline_ns = s.server.deadline_ns;
	ret->tier_cycles = server_left_cycles(&s.server);
	ret->left_cycles = ret->tier_cycles;
	if (ret->tier == TIER_RESERVED)
		ret->left_cycles += clamp_s64(s.server.overrun_cycles, 0, GRACE_CYCLES_MAX);
	return 0;
}

GLOBAL int server_post(__u32 cpu, __u32 id)
{
	idset_add(&cpu_ctx(cpu)->posts, id);
	store_release(cpu_ctx(cpu)->has_posts, true);
	return 0;
}

GLOBAL int server_collect(__u32 cpu, __u64 now)
{
	struct cpu_ctx *c = cpu_ctx(cpu);
	__u32 id = NO_ID;

	if (c->has_posts && exchange(c->has_posts, false))
		bpf_repeat(IDS_MAX) {
			if (!idset_step(&c->posts, &id))
				break;
			idset_remove(&c->posts, id);
			if (reservation_queued(id))
				server_enqueue(cpu, id, now);
		}
	if (now >= c->servers.renewal_ns)
		bpf_repeat(IDS_MAX) {
			struct server_queue *q = queue_of(cpu);

			if (!q || now < c->servers.renewal_ns)
				break;
			server_enqueue(cpu, heap_entry_id(heap_first(&q->spent)), now);
		}
	return 0;
}
