// SPDX-License-Identifier: GPL-2.0-only
/*
 * Ordinary programs. The first six run until they are killed.
 *
 *   load of=threads n=N      spins in N threads
 *   load of=processes n=N    spins in N processes
 *   load of=relay n=N        N processes that each work for work_us=2000 in turn, and otherwise sleep
 *   load of=make n=N         a build: N processes at a time, which each work for work_us and exit
 *   load of=policy           spins, and changes its policy after every work_us
 *   load of=yield            spins, and for the first seconds=0 yields after every work_us
 *   load of=sprint from=4,5  a thread that starts on each of those CPUs, is set free, and works for work_us.
 *                            Prints the slowest one's speed, as a percentage of the top speed
 *   load of=frames           works for work_us in every period_us=16667, for seconds=4. Prints the frames
 *                            that were late or dropped, and the mean and 99th percentile of their times
 *   load of=locked           the same, reserved. Each frame takes a lock that an unreserved thread holds
 *
 *   groups=DIR    for processes and relay: process I joins the cgroup DIR/I
 *   lock=mutex    glibc's; pi, with priority inheritance; futex, which records no owner; or file, an inode's
 *   fifo=1        for locked: SCHED_FIFO in place of the reservation
 */
#include <fcntl.h>
#include <grace.h>
#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "cgroup.h"
#include "costs.h"

#define HELD_NS 1000000
#define UNHELD_NS 2300000
#define FILE_BYTES (2 << 20)

enum {
	FREE,
	HELD,
	WANTED
};

static char **arguments;
static int64_t work_ns;
static pthread_barrier_t all_started;
static pthread_mutex_t mutex;
static atomic_int futex_word;
static bool bare_futex;
static int file_fd = -1; /* whose inode lock is the lock */

static pthread_t start_thread(void *(*function)(void *), void *argument)
{
	pthread_attr_t small;
	pthread_t thread;

	pthread_attr_init(&small);
	pthread_attr_setstacksize(&small, 256 * 1024);
	must(-pthread_create(&thread, &small, function, argument), "pthread_create");
	pthread_attr_destroy(&small);
	return thread;
}

/* Threads that spun at once would slow the making of the rest. */
static void *spin(void *unused __attribute__((unused)))
{
	pthread_barrier_wait(&all_started);
	for (;;)
		work(1000000000);
	return NULL;
}

static void spin_threads(int count)
{
	pthread_barrier_init(&all_started, NULL, count);
	for (int i = 1; i < count; i++)
		start_thread(spin, NULL);
	spin(NULL);
}

/* Each process waits for its turn. In a relay it then works and passes the turn on; otherwise it spins. */
static void run_processes(int count, bool relay)
{
	const char *groups = setting(arguments, "groups", NULL);
	sem_t *turns =
		mmap(NULL, count * sizeof(*turns), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	must(turns == MAP_FAILED ? -1 : 0, "mmap");
	for (int i = 0; i < count; i++)
		sem_init(&turns[i], 1, 0);
	for (int i = 0; i < count; i++) {
		pid_t pid = must(fork(), "fork");
		char group[PATH_MAX];

		if (!pid) {
			prctl(PR_SET_PDEATHSIG, SIGKILL);
			while (!sem_wait(&turns[i])) {
				work(relay ? work_ns : INT64_MAX);
				sem_post(&turns[(i + 1) % count]);
			}
			_exit(2);
		}
		if (groups) {
			snprintf(group, sizeof(group), "%s/%d", groups, i);
			cgroup_set(group, "cgroup.procs", "%d", pid);
		}
	}
	for (int i = 0; i < (relay ? 1 : count); i++)
		sem_post(&turns[i]);
	wait(NULL);
	must(-ECHILD, "a process ended");
}

static void make(int jobs)
{
	for (int live = 0;; live--, wait(NULL))
		for (; live < jobs; live++)
			if (!must(fork(), "fork")) {
				work(work_ns);
				_exit(0);
			}
}

/* Tricks with which a busy thread might get more than its share. */
static void spin_with(const char *trick)
{
	int64_t yield_until_ns = now_ns() + number(arguments, "seconds", 0) * 1e9;

	for (int policy = SCHED_BATCH;; policy ^= SCHED_BATCH) {
		work(work_ns);
		if (!strcmp(trick, "policy"))
			must(sched_setscheduler(0, policy, &(struct sched_param){ 0 }), "sched_setscheduler");
		else if (now_ns() < yield_until_ns)
			sched_yield();
	}
}

static void *sprint(void *cpu)
{
	cpu_set_t any, one;
	int64_t start_ns;

	CPU_ZERO(&one);
	CPU_SET((long)cpu, &one);
	must(sched_getaffinity(0, sizeof(any), &any), "sched_getaffinity");
	must(sched_setaffinity(0, sizeof(one), &one), "from");
	pthread_barrier_wait(&all_started);
	must(sched_setaffinity(0, sizeof(any), &any), "sched_setaffinity");
	start_ns = now_ns();
	work(work_ns);
	return (void *)(now_ns() - start_ns);
}

static void run_sprints(const char *cpus)
{
	pthread_t threads[CPU_SETSIZE];
	int64_t longest_ns = 0;
	int count = 1;

	for (const char *at = cpus; *at; at++)
		count += *at == ',';
	must(count <= CPU_SETSIZE ? 0 : -E2BIG, "from");
	pthread_barrier_init(&all_started, NULL, count);
	for (int i = 0; i < count; i++) {
		char *end;

		threads[i] = start_thread(sprint, (void *)strtol(cpus, &end, 10));
		cpus = end + 1;
	}
	for (int i = 0; i < count; i++) {
		void *ns;

		pthread_join(threads[i], &ns);
		longest_ns = (int64_t)ns > longest_ns ? (int64_t)ns : longest_ns;
	}
	printf("%.1f\n", 100.0 * work_ns / longest_ns);
}

/* Returns whether another thread had it. */
static bool lock(void)
{
	int expected = FREE;

	if (bare_futex ? atomic_compare_exchange_strong(&futex_word, &expected, HELD)
		       : !pthread_mutex_trylock(&mutex))
		return false;
	if (!bare_futex)
		must(-pthread_mutex_lock(&mutex), "pthread_mutex_lock");
	while (bare_futex && atomic_exchange(&futex_word, WANTED) != FREE)
		syscall(SYS_futex, &futex_word, FUTEX_WAIT_PRIVATE, WANTED, NULL);
	return true;
}

static void unlock(void)
{
	if (!bare_futex)
		pthread_mutex_unlock(&mutex);
	else if (atomic_exchange(&futex_word, FREE) == WANTED)
		syscall(SYS_futex, &futex_word, FUTEX_WAKE_PRIVATE, 1);
}

static void *hold(void *unused __attribute__((unused)))
{
	for (;; work(UNHELD_NS)) {
		lock();
		work(HELD_NS);
		unlock();
	}
	return NULL;
}

/* The kernel holds the inode's lock for as long as it takes to allocate the pages. */
static void *hold_file(void *unused __attribute__((unused)))
{
	for (;; work(UNHELD_NS)) {
		must(fallocate(file_fd, 0, 0, FILE_BYTES), "fallocate");
		must(ftruncate(file_fd, 0), "ftruncate");
	}
	return NULL;
}

/* Takes the lock and releases it. Returns whether it had to wait. */
static bool pass_lock(void)
{
	struct rusage before, after;

	if (file_fd < 0) {
		bool waited = lock();

		unlock();
		return waited;
	}
	getrusage(RUSAGE_THREAD, &before);
	must(pwrite(file_fd, "", 1, 0), "pwrite");
	getrusage(RUSAGE_THREAD, &after);
	return after.ru_nvcsw > before.ru_nvcsw;
}

static void start_holder(const char *kind)
{
	bool inherits = !strcmp(kind, "pi");
	pthread_mutexattr_t attributes;

	if (!strcmp(kind, "file")) {
		file_fd = must(open("/tmp", O_TMPFILE | O_RDWR | O_CLOEXEC, 0600), "/tmp");
		start_thread(hold_file, NULL);
		return;
	}
	bare_futex = !strcmp(kind, "futex");
	must(bare_futex || inherits || !strcmp(kind, "mutex") ? 0 : -EINVAL, "lock");
	pthread_mutexattr_init(&attributes);
	pthread_mutexattr_setprotocol(&attributes, inherits ? PTHREAD_PRIO_INHERIT : PTHREAD_PRIO_NONE);
	must(-pthread_mutex_init(&mutex, &attributes), "pthread_mutex_init");
	start_thread(hold, NULL);
}

static struct grace_task *reserve(int64_t period_ns)
{
	struct grace_task *task;

	must(grace_enter(&task, "locked"), "grace_enter");
	must(grace_add_level(task, "only", 1, period_ns, 0), "grace_add_level");
	must(grace_commit(task), "grace_commit");
	return task;
}

static void show_frames(bool locked)
{
	static double finish_ns[ROWS_MAX];
	int64_t period_ns = number(arguments, "period_us", 16667) * 1000, release_ns;
	int count = ((int64_t)(number(arguments, "seconds", 4) * 1e9) + period_ns / 2) / period_ns;
	int missed = 0, contended = 0;
	struct grace_task *task = NULL;
	double total_ns = 0;

	must(count > 0 && count <= ROWS_MAX ? 0 : -ERANGE, "seconds");
	prctl(PR_SET_TIMERSLACK, 1);
	if (locked) {
		start_holder(setting(arguments, "lock", "mutex"));
		if (number(arguments, "fifo", 0))
			must(sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 1 }), "SCHED_FIFO");
		else
			task = reserve(period_ns);
	}
	release_ns = now_ns();
	for (int i = 0; i < count; i++) {
		sleep_until(release_ns += period_ns);
		if (now_ns() < release_ns + period_ns) { /* or else it is dropped */
			if (task)
				grace_begin_job(task, release_ns + period_ns, 0);
			contended += locked && pass_lock();
			work(work_ns);
			if (task)
				grace_end_job(task);
		}
		finish_ns[i] = now_ns() - release_ns;
		missed += finish_ns[i] > period_ns;
		total_ns += finish_ns[i];
	}
	grace_exit(task);
	qsort(finish_ns, count, sizeof(*finish_ns), ascending);
	printf("jobs %d missed %d mean_us %.0f p99_us %.0f contended %d\n", count, missed,
	       total_ns / count / 1000, finish_ns[count * 99 / 100] / 1000, contended);
}

int main(int argc __attribute__((unused)), char **argv)
{
	const char *of = setting(argv, "of", "");
	int count = number(argv, "n", 1);

	arguments = argv;
	work_ns = number(argv, "work_us", 2000) * 1000;
	must(count > 0 ? 0 : -ERANGE, "n");
	if (!strcmp(of, "threads"))
		spin_threads(count);
	else if (!strcmp(of, "processes") || !strcmp(of, "relay"))
		run_processes(count, *of == 'r');
	else if (!strcmp(of, "make"))
		make(count);
	else if (!strcmp(of, "policy") || !strcmp(of, "yield"))
		spin_with(of);
	else if (!strcmp(of, "sprint"))
		run_sprints(setting(argv, "from", "0"));
	else if (!strcmp(of, "frames") || !strcmp(of, "locked"))
		show_frames(*of == 'l');
	else
		must(-EINVAL, "of");
	return 0;
}
