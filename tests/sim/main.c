// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs the scheduler on random machines and workloads, a process for each seed. Prints TAP.
 *
 *   sim FIRST_SEED COUNT           passes if no invariant fails
 *   sim FIRST_SEED COUNT FAULT     plants a fault of wrappers.c, and passes if an invariant fails
 */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sim.h"

#define CPU_TIME_NS (6 * NS_PER_S) /* that a run simulates, over all its CPUs */
#define RUN_MIN_NS (150 * NS_PER_MS)
#define PLAIN_NS (4 * NS_PER_S) /* long enough for shares to settle */
#define CHECK_NS (250 * NS_PER_US)
#define EXIT_INVARIANT 3

struct sim sim;
static uint64_t random_state;

/* SplitMix64 */
uint64_t random_between(uint64_t low, uint64_t high)
{
	uint64_t x = random_state += 0x9e3779b97f4a7c15ULL;

	x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9ULL;
	x = (x ^ x >> 27) * 0x94d049bb133111ebULL;
	return low + (uint64_t)((unsigned __int128)(x ^ x >> 31) * (high - low + 1) >> 64);
}

void fail(const char *format, ...)
{
	va_list arguments;

	printf("# seed %u, %u CPUs%s%s%s, at %.3f ms: ", sim.seed, cpu_count,
	       sim.mixed ? " of two kinds" : "", sim.racy ? ", racy" : "", sim.stormy ? ", stormy" : "",
	       (double)(sim.now_ns - sim.start_ns) / NS_PER_MS);
	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	puts("");
	fflush(stdout);
	_exit(EXIT_INVARIANT);
}

static void make_machine(void)
{
	unsigned policy_cpus = one_in(4) ? 2 : 1;

	cpu_count = random_between(1, one_in(8) ? CPUS_MAX : one_in(2) ? 8 : 4);
	sim.plain = cpu_count <= 8 && one_in(8);
	sim.racy = cpu_count > 1 && one_in(2);
	sim.stormy = !sim.plain && one_in(3);
	sim.mixed = !sim.plain && cpu_count > 2 && one_in(4);
	sim.smt = !sim.plain && one_in(4);
	sim.counted = one_in(3);
	sim.speed_latency_ns = one_in(4) ? 20 * STEP_NS : 0;
	sim.exact_speeds = policy_cpus == 1 && !sim.speed_latency_ns;
	sim.now_ns = sim.start_ns = random_between(1, 1000) * NS_PER_S;
	sim.end_ns = after(sim.plain ? PLAIN_NS : max_u64(CPU_TIME_NS / cpu_count, RUN_MIN_NS));
	for_each_cpu(cpu) {
		unsigned id = cpu - sim.cpus;

		*cpu = (struct cpu){
			.id = id,
			.online = true,
			.seems_idle = true,
			.kick_ns = NEVER,
			.tick_ns = NEVER,
			.alarm_ns = NEVER,
			.taken_until_ns = NEVER,
			.speed_ns = NEVER,
			.synced_ns = sim.now_ns,
			.capacity_q10 = sim.mixed && id / 2 % 2 ? Q10 / 2 : Q10,
			.policy = id / policy_cpus * policy_cpus,
			.khz = TOP_KHZ,
			.asked_khz = TOP_KHZ,
		};
		dsq_init(&cpu->local);
	}
}

static void simulate(unsigned seed)
{
	random_state = sim.seed = seed;
	make_machine();
	daemon_start();
	kernel_attach();
	workload_make();
	kernel_start_threads();
	while (sim.now_ns < sim.end_ns) {
		uint64_t until_ns = after(CHECK_NS);

		while (kernel_step(until_ns))
			;
		daemon_work();
		check_now();
		if (sim.stormy && random_between(0, 100) < cpu_count + 4)
			workload_disturb();
	}
	while (kernel_step(sim.now_ns))
		;
	check_at_end();
}

/* The scheduler's state is global, so each seed gets a process. Returns its exit status. */
static int try_seed(unsigned seed)
{
	pid_t pid;
	int status;

	fflush(stdout);
	pid = fork();
	if (!pid) {
		simulate(seed);
		_exit(0);
	}
	if (pid < 0 || waitpid(pid, &status, 0) < 0)
		return -1;
	if (!WIFEXITED(status))
		printf("# seed %u has crashed\n", seed);
	return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

int main(int argc, char **argv)
{
	unsigned first, count, failures = 0;
	bool passed = false;

	if (argc < 3 || argc > 4 || !faults_plant(argv[3] ?: "none")) {
		fputs("usage: sim FIRST_SEED COUNT [lost-charge|lost-cycles|lost-wakeup|lost-report]\n",
		      stderr);
		return 2;
	}
	first = strtoul(argv[1], NULL, 10);
	count = strtoul(argv[2], NULL, 10);
	puts("1..1");
	if (argv[3]) {
		for (unsigned seed = first; seed < first + count && !passed; seed++)
			passed = try_seed(seed) == EXIT_INVARIANT;
		printf("%sok 1 - the simulator notices a planted %s\n", passed ? "" : "not ", argv[3]);
	} else {
		for (unsigned seed = first; seed < first + count; seed++)
			failures += try_seed(seed) != 0;
		passed = count && !failures;
		printf("%sok 1 - the invariants hold for %u of %u seeds\n", passed ? "" : "not ",
		       count - failures, count);
	}
	return !passed;
}
