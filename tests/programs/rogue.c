// SPDX-License-Identifier: GPL-2.0-only
/*
 * A client that breaks its word, until it is killed. It declares 2% of a 1 GHz CPU.
 *
 *   rogue mode=greedy      takes 100 times that for each job
 *   rogue mode=deadlines   never rests, and claims deadlines that are past, near or absurd
 *   rogue mode=scribble    fills the page that it shares with the scheduler with noise
 *   rogue mode=naps        sleeps for an instant between bursts, to be woken with a fresh budget
 */
#include <grace.h>
#include <sched.h>

#include "work.h"

#define PERIOD_NS 10000000
#define DECLARED_NS 200000

static uint64_t noise(void)
{
	return (uint64_t)mrand48() << 32 ^ (uint64_t)mrand48();
}

static volatile uint64_t *find_page(void)
{
	FILE *maps = fopen("/proc/self/maps", "re");
	uintptr_t address = 0;
	char line[512];

	must(maps ? 0 : -1, "/proc/self/maps");
	while (fgets(line, sizeof(line), maps))
		if (strstr(line, "bpf-map"))
			address = strtoul(line, NULL, 16);
	fclose(maps);
	must(address ? 0 : -ENOENT, "the shared page");
	return (volatile uint64_t *)address;
}

static void scribble(volatile uint64_t *page)
{
	for (int i = 0; i < 512; i++)
		page[i] = noise() >> lrand48() % 64;
	sched_yield();
	work(lrand48() % PERIOD_NS);
}

int main(int argc __attribute__((unused)), char **argv)
{
	const char *mode = setting(argv, "mode", "");
	volatile uint64_t *page;
	struct grace_task *task;

	must(grace_enter(&task, "rogue"), "grace_enter");
	must(grace_add_level(task, "only", 1e9, PERIOD_NS, DECLARED_NS), "grace_add_level");
	must(grace_commit(task), "grace_commit");
	page = find_page();
	for (;;) {
		const uint64_t deadlines_ns[] = { 0, now_ns() + 1000, UINT64_MAX, noise() };

		if (!strcmp(mode, "greedy")) {
			work(100 * DECLARED_NS);
			grace_finish_job(task);
		} else if (!strcmp(mode, "deadlines")) {
			grace_begin_job(task, deadlines_ns[lrand48() % 4], noise());
			work(lrand48() % 2 ? 10000 : PERIOD_NS);
		} else if (!strcmp(mode, "naps")) {
			grace_begin_job(task, now_ns() + DECLARED_NS, 0);
			work(DECLARED_NS);
			grace_end_job(task);
			sleep_until(now_ns() + 1000);
		} else {
			must(strcmp(mode, "scribble") != 0 ? -EINVAL : 0, "mode");
			scribble(page);
		}
	}
}
