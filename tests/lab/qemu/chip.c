// SPDX-License-Identifier: GPL-2.0-or-later
#include "qemu/osdep.h"

#include <math.h>

#include "chip.h"
#include "machine.h"
#include "meter.h"

#define WINDOW_NS 1e6
#define FALL_NS 1e7
#define LOAD_AIM 0.8
#define RISE_KHZ 100000

static struct cpu {
	struct request request;
	bool awake;
	double khz, core_share, rate;
	double own_khz, window_busy_ns;
	int64_t window_start_ns;
} cpus[CPUS_MAX];

static const struct machine *m;
static int awake_cores;

static int awake_among(struct span span)
{
	int count = 0;

	for_each_in(cpu, span)
		count += cpus[cpu].awake;
	return count;
}

void chip_set_clock(int first, int count, double khz, int64_t now_ns)
{
	struct span clock = { first, count };

	if (first + count > m->cpus || khz <= 0 || cpus[first].khz == khz)
		return;
	for_each_in(cpu, clock)
		cpus[cpu].khz = khz;
	meter_switch(clock, khz, now_ns);
}

/* Until a driver asks for something, every CPU runs as fast as it can. */
void chip_start(void)
{
	if (m)
		return;
	m = lab_machine();
	meter_start();
	for (int cpu = 0; cpu < m->cpus; cpu++) {
		double khz = top_khz(m->cpu[cpu].kind);

		cpus[cpu] = (struct cpu){ .request = { khz, khz }, .own_khz = khz };
		chip_set_clock(cpu, 1, khz, 0);
	}
}

void chip_request(int cpu, struct request request)
{
	cpus[cpu].request = request;
}

void chip_set_awake(int cpu, bool awake, int64_t now_ns)
{
	struct span core = m->cpu[cpu].core;

	if (cpus[cpu].awake == awake)
		return;
	cpus[cpu].awake = awake;
	if (awake_among(core) != awake)
		return; /* a sibling keeps the core awake */
	awake_cores += awake ? 1 : -1;
	meter_core(core.first, awake, awake_cores, now_ns);
}

/*
 * Neither maker documents how a core picks its own speed, so this is a guess. Each millisecond it rises while
 * over 80% busy, the faster the more it prefers performance. Otherwise it falls, over some 10 ms.
 */
static void pick_own_speed(struct cpu *c, const struct kind *kind, int64_t now_ns)
{
	double ns = now_ns - c->window_start_ns, load;

	if (ns < WINDOW_NS)
		return;
	load = c->window_busy_ns / ns / LOAD_AIM;
	if (load > 1)
		c->own_khz += RISE_KHZ * 256.0 / (c->request.preference + 1);
	else
		c->own_khz += c->own_khz * (load - 1) * ns / (ns + FALL_NS);
	c->own_khz = CLAMP(c->own_khz, kind->khz.at[0], top_khz(kind));
	c->window_start_ns = now_ns;
	c->window_busy_ns = 0;
}

static double wanted_khz(const struct cpu *c)
{
	double own_khz = floor(c->own_khz / RISE_KHZ) * RISE_KHZ;

	return MIN(c->request.max_khz, MAX(c->request.min_khz, c->request.desired_khz ?: own_khz));
}

/* A clock follows the highest wish among its CPUs that are awake, up to the turbo limit. */
static void settle_clock(const struct topology *place, int64_t now_ns)
{
	double khz = place->kind->khz.at[0];

	for_each_in(cpu, place->clock) {
		if (!cpus[cpu].awake)
			continue;
		pick_own_speed(&cpus[cpu], place->kind, now_ns);
		khz = MAX(khz, wanted_khz(&cpus[cpu]));
	}
	khz = MIN(khz, figure_at(&place->kind->turbo_khz, awake_cores - 1));
	chip_set_clock(place->clock.first, place->clock.count, khz, now_ns);
}

double chip_enter(int cpu, int64_t now_ns)
{
	const struct topology *place = &m->cpu[cpu];
	struct cpu *c = &cpus[cpu];

	if (m->chip != CHIP_SIMCPU)
		settle_clock(place, now_ns);
	c->core_share = awake_among(place->core) > 1 ? m->smt_rate : 1;
	c->rate = c->khz / top_khz(&m->fast) * place->kind->ipc * c->core_share;
	return c->rate;
}

void chip_ran(int cpu, double ns)
{
	struct cpu *c = &cpus[cpu];

	c->window_busy_ns += ns;
	meter_busy(cpu, ns, c->rate, c->core_share);
}
