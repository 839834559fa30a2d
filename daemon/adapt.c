// SPDX-License-Identifier: GPL-2.0-only
#include "adapt.h"

#include <assert.h>
#include <errno.h>
#include <math.h>
#include <string.h>

#include "core/admit.h"
#include "core/allocate.h"
#include "core/place.h"
#include "grace/clock.h"
#include "learn.h"
#include "log.h"
#include "text/escape.h"

/* Adapting costs time for each reservation. Waiting this long for each keeps it to a small part of a CPU. */
#define GAP_A_RESERVATION_NS (200 * NS_PER_US)
/* Reading an affinity costs time for each thread, and a client can change one at will. */
#define AFFINITY_REST_FACTOR 20
#define SUSPECT_FACTOR 2
#define REPLAN_CHANGE 0.15 /* in the time that a job may take */
#define NEWCOMER_NS NS_PER_S
#define NEWCOMER_UPGRADE_SHARE 0.6
/* Sound's usual cycle is tiny, and now and then one decodes a packet or takes a page fault. */
#define SOUND_BURST_NS (500 * NS_PER_US)
#define SOUND_SHARE_MAX 0.3 /* so that the others on the same quantum still fit */
#define CHAIN_HEADROOM 1.5  /* as much as a server can use of its spare without losing its deadline */
#define GROUP_SHOWN_MAX 120

/* The sums over one CPU's servers. */
struct load {
	double budget_khz, mean_khz;
	double uniform_khz; /* the budgets, or more where a job's critical path outweighs a server's part */
};

static struct capacity capacity_of(const struct adaptation *a, double upgrade_share)
{
	return (struct capacity){
		.cpus = a->hardware->cpus,
		.cpu_count = a->hardware->cpu_count,
		.max_utilization = a->config->max_utilization,
		.user_share = a->config->user_share,
		.upgrade_share = upgrade_share,
	};
}

static bool exceeds_declaration(const struct level *level)
{
	return level->declared_cycles &&
	       level->demand.budget_kcycles * 1e3 > SUSPECT_FACTOR * (double)level->declared_cycles;
}

/*
 * Until its jobs show how parallel they are, a reservation gets a CPU for each thread that it may have. A
 * client adds its threads only once it is admitted, so one that declares more than a CPU is taken at its
 * word.
 */
static unsigned width_of(const struct adaptation *a, const struct reservation *reservation, double lowest_khz)
{
	unsigned width = reservation->levels[reservation->level].demand.width;

	if (!width && reservation_is_adopted(reservation))
		width = GRACE_SERVERS_MAX;
	if (!width && lowest_khz > a->hardware->machine.reference_khz * a->config->max_utilization)
		width = reservation->member_count ? 0 : reservation->owner.threads;
	return min_u64(width ?: 1 + reservation->member_count, CPU_COUNT(&reservation->reachable));
}

/* Whether a player's frames or sound go through it. */
static bool is_in_chain(const struct reservation *reservation)
{
	return reservation->role == ROLE_SCREEN || reservation_is_on_quantum(reservation);
}

static double demand_khz(const struct adaptation *a, const struct reservation *reservation,
			 const struct level *level)
{
	double reference_khz = a->hardware->machine.reference_khz;

	if (reservation_is_on_quantum(reservation))
		return fmin(fmax(level_khz(level), reference_khz * SOUND_BURST_NS / level->period_ns),
			    reference_khz * SOUND_SHARE_MAX);
	return level->source == SOURCE_UNKNOWN ? UNKNOWN_SHARE * reference_khz : level_khz(level);
}

/* A player that took all of its user's share would starve its own compositor and sound. */
static double room_for_player_khz(const struct adaptation *a, uid_t uid)
{
	struct capacity capacity = capacity_of(a, 1);
	double share_khz = capacity_of_user_khz(&capacity, uid), chain_khz = 0;

	for_each_reservation(reservation, a->reservations)
		if (reservation->owner.uid == uid && is_in_chain(reservation) && !reservation->paused)
			chain_khz += demand_khz(a, reservation, reservation->levels);
	return fmax(share_khz - CHAIN_HEADROOM * chain_khz, share_khz / 2);
}

static bool is_player(const struct reservation *reservation)
{
	return reservation->job_source == JOB_SOURCE_CLOCK && !is_in_chain(reservation);
}

/* Its lowest level is cut down to the room, and no other that is over it is worth anything. */
static void fit_offers(struct reservation *reservation, double room_khz)
{
	struct item *offers = reservation->offers, *end = offers + reservation->level_count, *lowest = offers;

	for (struct item *offer = offers; offer < end; offer++)
		lowest = offer->weight < lowest->weight ? offer : lowest;
	lowest->weight = fmin(lowest->weight, room_khz);
	for (struct item *offer = offers; offer < end; offer++)
		offer->value = offer->weight > room_khz ? 0 : offer->value;
}

static struct claim claim_of(const struct adaptation *a, struct reservation *reservation)
{
	static const cpu_set_t nowhere;
	static const struct item nothing;
	const struct level *levels = reservation->levels, *running = &levels[reservation->level];
	uint32_t reference_khz = a->hardware->machine.reference_khz;
	struct claim claim = reservation->claim;
	double lowest_khz;

	for (unsigned i = 0; i < reservation->level_count; i++)
		reservation->offers[i] = (struct item){
			.weight = demand_khz(a, reservation, &levels[i]),
			.value = level_utility(levels, i),
		};
	if (is_player(reservation))
		fit_offers(reservation, room_for_player_khz(a, reservation->owner.uid));
	claim.uid = reservation->owner.uid;
	claim.allowed = reservation->job_source == JOB_SOURCE_NONE || reservation_is_dormant(reservation)
				? &nowhere
				: &reservation->allowed;
	claim.reachable = &reservation->reachable;
	claim.levels = reservation->offers;
	claim.level_count = reservation->level_count;
	claim.unknown = running->source == SOURCE_UNKNOWN && !reservation_is_on_quantum(reservation);
	lowest_khz = claim_lowest_khz(&claim);
	for (unsigned i = 0; i < reservation->level_count; i++)
		if (reservation->offers[i].weight == lowest_khz)
			claim.guessed = levels[i].source == SOURCE_ESTIMATED && !levels[i].declared_cycles;
	claim.width = width_of(a, reservation, lowest_khz);
	claim.path_share = running->demand.path_share;
	claim.suspect =
		lowest_khz > (double)reference_khz * claim_width(&claim) || exceeds_declaration(running);
	if (reservation->paused) {
		claim.levels = &nothing;
		claim.level_count = 1;
		claim.unknown = claim.suspect = false;
	}
	return claim;
}

static const char *tail_of(const char *text, size_t length)
{
	return text + sub_sat(strlen(text), length);
}

/* libgrace keeps only so much of a reason, and a long path must not push the mend off the end. */
static int refuse_for_quota(const struct refusal *no, struct problem *problem)
{
	char escaped[ESCAPED_SIZE(GROUP_SHOWN_MAX + 1)];
	const char *shown;

	escape_text(escaped, sizeof(escaped), tail_of(no->quota->group, GROUP_SHOWN_MAX + 1));
	shown = tail_of(escaped, GROUP_SHOWN_MAX);
	return problem_set(
		problem, -ENOSPC,
		"its lowest level needs %.1f MHz, and cgroup %s%s has %.1f MHz left of its %.4g%% quota: raise its cpu.max (CPUQuota=), end another task in it or offer a lighter level",
		no->need_khz / 1e3, shown == escaped ? "" : "...", shown, no->free_khz / 1e3,
		no->quota->cpus * 100);
}

int adapt_admit(struct adaptation *a, struct reservation *newcomer, struct problem *problem)
{
	struct capacity capacity = capacity_of(a, 1);
	unsigned count = a->reservations->count;
	struct refusal no;

	assert(count < GRACE_TASKS_MAX);

	for (unsigned i = 0; i < count; i++)
		a->claims[i] = a->reservations->all[i]->claim;
	a->claims[count] = claim_of(a, newcomer);
	if (admit(a->claims, count + 1, &capacity, &no)) {
		newcomer->claim = a->claims[count];
		return 0;
	}
	if (no.why == REFUSED_NO_CPU)
		return problem_set(problem, -ENOSPC,
				   "no CPU in the thread's affinity is online: widen it with taskset");
	if (no.why == REFUSED_QUOTA)
		return refuse_for_quota(&no, problem);
	if (no.why == REFUSED_USER_SHARE)
		return problem_set(
			problem, -ENOSPC,
			"its lowest level needs %.1f MHz, and user %u has %.1f MHz left of the %.0f%% user_share: end another task, offer a lighter level or raise user_share",
			no.need_khz / 1e3, newcomer->owner.uid, no.free_khz / 1e3,
			a->config->user_share * 100);
	if (no.cpu_count > 1)
		return problem_set(
			problem, -ENOSPC,
			"its lowest level needs %.1f MHz, and the %u CPUs that its threads can use have %.1f MHz free: end another task or offer a lighter level",
			no.need_khz / 1e3, no.cpu_count, no.free_khz / 1e3);
	return problem_set(
		problem, -ENOSPC,
		"its lowest level needs %.1f MHz, and no CPU that it may use has more than %.1f MHz free: end another task or offer a lighter level",
		no.need_khz / 1e3, no.free_khz / 1e3);
}

/* Leaves the answer in a->claims. With ceilings, no reservation is offered a level above its own. */
static int decide(struct adaptation *a, const struct capacity *capacity, const unsigned *ceilings)
{
	unsigned count = a->reservations->count;
	int r;

	for (unsigned i = 0; i < count; i++) {
		struct reservation *reservation = a->reservations->all[i];
		struct item *offers = reservation->offers;

		a->claims[i] = claim_of(a, reservation);
		for (unsigned level = 0; ceilings && level < reservation->level_count; level++)
			if (offers[level].weight > offers[ceilings[i]].weight)
				offers[level].value = 0;
	}
	place(a->claims, count, capacity);
	r = allocate(a->claims, count, capacity);
	for (unsigned i = 0; i < count; i++)
		if (a->reservations->all[i]->paused)
			a->claims[i].level = a->reservations->all[i]->level;
	return r;
}

static void levels_at_share(struct adaptation *a, double upgrade_share, unsigned *ret_levels)
{
	struct capacity capacity = capacity_of(a, upgrade_share);
	bool decided = decide(a, &capacity, NULL) >= 0;

	for (unsigned i = 0; i < a->reservations->count; i++)
		ret_levels[i] = decided ? a->claims[i].level : a->reservations->all[i]->level;
}

/*
 * A share is of each CPU, so the levels that it gives would change whenever a reservation moved. They are
 * chosen once, and then held as ceilings. Returns NULL if upgrades are not limited.
 */
static const unsigned *hold_ceilings(struct adaptation *a, unsigned *ceilings)
{
	bool chosen = false;

	if (a->upgrade_share == 1)
		return NULL;
	for (unsigned i = 0; i < a->reservations->count && !chosen; i++)
		if (!a->reservations->all[i]->has_ceiling) {
			levels_at_share(a, a->upgrade_share, ceilings);
			chosen = true;
		}
	for (unsigned i = 0; i < a->reservations->count; i++) {
		struct reservation *reservation = a->reservations->all[i];

		if (chosen && !reservation->has_ceiling) {
			reservation->ceiling = ceilings[i];
			reservation->has_ceiling =
				reservation->levels[reservation->level].source != SOURCE_UNKNOWN;
		}
		ceilings[i] = reservation->ceiling;
	}
	return ceilings;
}

/* The one place where a claim becomes budgets. */
static struct scheduler_bandwidth bandwidth_of(const struct claim *claim, const struct capacity *capacity,
					       uint64_t period_ns)
{
	struct scheduler_bandwidth bandwidth = { .period_ns = period_ns };

	for_each_server(server, claim) {
		struct scheduler_server *planned = &bandwidth.servers[bandwidth.server_count++];

		*planned = (struct scheduler_server){
			.cpu = server->cpu,
			.budget_cycles = server->budget_khz * period_ns / NS_PER_MS,
			.spare_cycles = server->spare_khz * period_ns / NS_PER_MS,
		};
		bandwidth.budget_cycles += planned->budget_cycles;
	}
	if (claim->server_count)
		bandwidth.blend = blend_of(claim, capacity);
	return bandwidth;
}

static double mean_khz(const struct reservation *reservation, const struct claim *claim,
		       const struct claim_server *server)
{
	const struct level *level = &reservation->levels[claim->level];

	return fmin(level->demand.mean_kcycles * NS_PER_S / level->period_ns * server->part,
		    server->budget_khz);
}

static void sum_loads(const struct adaptation *a, struct load *loads)
{
	for (unsigned i = 0; i < a->reservations->count; i++) {
		const struct claim *claim = &a->claims[i];

		for_each_server(server, claim) {
			struct load *load = &loads[server->cpu];

			load->budget_khz += server->budget_khz;
			load->mean_khz += mean_khz(a->reservations->all[i], claim, server);
			/* A player's queue evens out its work. */
			if (is_player(a->reservations->all[i]))
				load->uniform_khz += mean_khz(a->reservations->all[i], claim, server);
			else if (server->part > 0)
				load->uniform_khz +=
					server->budget_khz * fmax(claim->path_share / server->part, 1);
		}
	}
}

/* Its share of the time on the busiest of its CPUs. Eq. 5.9 shares by budgets. The proactive policy speeds up
 * a job that runs late, so it can share by the means. */
static double time_share(const struct adaptation *a, const struct reservation *reservation,
			 const struct load *loads)
{
	double share = 1;

	for_each_server(server, &reservation->claim) {
		const struct load *load = &loads[server->cpu];

		if (server->part > 0 && a->config->speed_policy == SPEED_PROACTIVE && load->mean_khz > 0)
			share = fmin(share,
				     mean_khz(reservation, &reservation->claim, server) / load->mean_khz);
		else if (server->part > 0 && load->budget_khz > 0)
			share = fmin(share, server->budget_khz / load->budget_khz);
	}
	return fmax(share, 1e-4);
}

static void apply(struct adaptation *a, struct reservation *reservation, const struct claim *claim,
		  const struct capacity *capacity, const struct load *loads)
{
	struct scheduler_bandwidth bandwidth =
		bandwidth_of(claim, capacity, reservation->levels[claim->level].period_ns);
	const struct power_table *speeds = &bandwidth.blend.speeds;
	bool new_level = claim->level != reservation->level || !reservation->level_since_ns;
	bool new_speeds =
		memcmp(speeds->khz, reservation->bandwidth.blend.speeds.khz, sizeof(speeds->khz)) != 0;
	double time_s;

	reservation->claim = *claim;
	if (new_level)
		reservation_set_level(reservation, claim->level);
	reservation_set_bandwidth(reservation, &bandwidth);
	if (!claim->server_count || reservation->paused)
		return;
	time_s = bandwidth.period_ns / 1e9 * time_share(a, reservation, loads);
	if (new_level || new_speeds || fabs(time_s - reservation->time_s) > REPLAN_CHANGE * time_s) {
		reservation->time_s = time_s;
		learn_plan_speeds(reservation, a->config, a->hardware);
	}
}

/* A client of unknown demand, in its first second. Better levels make room, or it would start far behind. */
static bool has_newcomer(const struct adaptation *a)
{
	for_each_reservation(reservation, a->reservations) {
		if (reservation_is_adopted(reservation) ||
		    reservation->levels[reservation->level].source != SOURCE_UNKNOWN)
			continue;
		if (!reservation->level_since_ns || a->adapted_ns < reservation->since_ns + NEWCOMER_NS)
			return true;
	}
	return false;
}

static void adapt(struct adaptation *a, bool cpus_changed)
{
	struct capacity capacity = capacity_of(a, 1);
	struct load loads[GRACE_CPUS_MAX] = { 0 };
	uint32_t uniform_khz[GRACE_CPUS_MAX];
	unsigned ceilings[GRACE_TASKS_MAX];

	timer_stop(&a->timer);
	a->adapted_ns = now_ns();
	capacity.has_changed = cpus_changed;
	if (has_newcomer(a)) {
		capacity.upgrade_share = NEWCOMER_UPGRADE_SHARE;
		timer_start(&a->newcomer_timer, NEWCOMER_NS);
	}
	if (decide(a, &capacity, hold_ceilings(a, ceilings)) < 0) {
		log_warning("out of memory: budgets stay as they are for now");
		return;
	}
	sum_loads(a, loads);
	for (unsigned i = 0; i < a->reservations->count; i++)
		apply(a, a->reservations->all[i], &a->claims[i], &capacity, loads);
	for (unsigned cpu = 0; cpu < capacity.cpu_count; cpu++) {
		a->reserved_khz[cpu] = ceil(loads[cpu].budget_khz);
		uniform_khz[cpu] = fmin(ceil(loads[cpu].uniform_khz), capacity_top_khz(&capacity, cpu));
	}
	scheduler_set_cpu_loads(a->reservations->scheduler, uniform_khz);
}

void adapt_now(struct adaptation *a)
{
	adapt(a, false);
}

/* sched_getaffinity() drops a dying CPU at once. On a busy machine sysfs lists it for seconds. */
void adapt_to_cpus(struct adaptation *a)
{
	for_each_reservation(reservation, a->reservations)
		reservation_read_affinity(reservation);
	adapt(a, true);
}

void adapt_soon(struct adaptation *a)
{
	uint64_t due_ns = a->adapted_ns + a->reservations->count * GAP_A_RESERVATION_NS;

	if (!timer_is_pending(&a->timer))
		timer_start(&a->timer, sub_sat(due_ns, now_ns()));
}

static void on_affinity_timer(void *userdata)
{
	struct adaptation *a = userdata;
	uint64_t start_ns = now_ns();

	for_each_reservation(reservation, a->reservations) {
		if (!reservation->affinity_changed)
			continue;
		reservation->affinity_changed = false;
		scheduler_watch_affinity(a->reservations->scheduler, reservation->id);
		reservation_read_affinity(reservation);
	}
	adapt_soon(a);
	a->affinity_rest_ns = now_ns() + min_u64(AFFINITY_REST_FACTOR * (now_ns() - start_ns), NS_PER_S);
}

void adapt_to_affinity(struct adaptation *a, struct reservation *reservation)
{
	reservation->affinity_changed = true;
	if (!timer_is_pending(&a->affinity_timer))
		timer_start(&a->affinity_timer, sub_sat(a->affinity_rest_ns, now_ns()));
}

void adapt_outdate_speed_plans(struct adaptation *a)
{
	for_each_reservation(reservation, a->reservations)
		reservation->time_s = 0;
}

void adapt_limit_upgrades(struct adaptation *a, double upgrade_share)
{
	a->upgrade_share = upgrade_share;
	for_each_reservation(reservation, a->reservations)
		reservation->has_ceiling = false;
	adapt_now(a);
}

static double claims_w(const struct adaptation *a)
{
	struct load loads[GRACE_CPUS_MAX] = { 0 };
	double mw = 0;

	sum_loads(a, loads);
	for (unsigned cpu = 0; cpu < a->hardware->cpu_count; cpu++)
		if (a->hardware->cpus[cpu].speeds)
			mw += power_for_demand_mw(a->hardware->cpus[cpu].speeds, loads[cpu].mean_khz);
	return mw / 1e3;
}

double adapt_present_w(struct adaptation *a)
{
	for (unsigned i = 0; i < a->reservations->count; i++)
		a->claims[i] = a->reservations->all[i]->claim;
	return claims_w(a);
}

double adapt_predict_w(struct adaptation *a, double upgrade_share)
{
	struct capacity capacity = capacity_of(a, 1);
	unsigned ceilings[GRACE_TASKS_MAX];

	levels_at_share(a, upgrade_share, ceilings);
	decide(a, &capacity, ceilings);
	return claims_w(a);
}

static void on_timer(void *a)
{
	adapt_now(a);
}

void adaptation_init(struct adaptation *a, sd_event *event, const struct config *config,
		     const struct hardware *hardware, struct reservation_table *reservations)
{
	a->config = config;
	a->hardware = hardware;
	a->reservations = reservations;
	a->upgrade_share = 1;
	timer_init(&a->timer, event, on_timer, a);
	timer_init(&a->newcomer_timer, event, on_timer, a);
	timer_init(&a->affinity_timer, event, on_affinity_timer, a);
}

void adaptation_done(struct adaptation *a)
{
	timer_done(&a->timer);
	timer_done(&a->newcomer_timer);
	timer_done(&a->affinity_timer);
}
