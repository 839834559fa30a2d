// SPDX-License-Identifier: GPL-2.0-only
/* libgrace's side of the job page, with this test as the scheduler. */
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>

#include "handle.h"
#include "unit.h"

#define FUTURE_NS (UINT64_MAX / 2)
#define HALF_WRITTEN_CYCLES 13
#define CYCLES 5000

static struct grace_task *task;
static atomic_bool stopping;

static int enter(void **state __attribute__((unused)))
{
	setenv("GRACE_SOCKET", "/nonexistent/socket", 1);
	return grace_enter(&task, "test") || grace_add_level(task, "only", 1, NS_PER_S, 0) ||
	       grace_commit(task) != -ENOENT;
}

static int leave(void **state __attribute__((unused)))
{
	grace_exit(task);
	return 0;
}

static void begin_seen_job(void)
{
	assert_int_equal(grace_begin_job(task, 7, 9), 0);
	task->page->seen = task->page->begun;
}

TEST(cycles_run_on_from_the_last_update)
{
	struct job_page *page = task->page;
	int64_t cycles;

	begin_seen_job();
	assert_true(page->deadline_ns == 7 && page->size == 9 && page->ended != page->begun);
	page->cycles = CYCLES;
	page->rate_khz = 2000000;
	page->since_ns = now_ns() - NS_PER_MS;
	cycles = grace_end_job(task);
	assert_int_equal(cycles, CYCLES + 2 * (page->end_ns - page->since_ns));
	assert_int_equal(page->ended, page->begun);
}

TEST(a_job_that_the_scheduler_missed_has_no_cycles)
{
	task->page->cycles = CYCLES;
	assert_int_equal(grace_begin_job(task, 7, 9), 0);
	assert_int_equal(grace_end_job(task), 0);
}

TEST(an_unfinished_update_cannot_hold_a_job_up)
{
	uint64_t before_ns = now_ns();

	begin_seen_job();
	task->page->cycles = HALF_WRITTEN_CYCLES;
	task->page->since_ns = UINT64_MAX;
	assert_int_equal(grace_end_job(task), 0);
	assert_int_equal(task->page->ended, task->page->begun);
	assert_true(task->page->end_ns >= before_ns);
}

/* Its times are in the future, so that a reading adds nothing to the cycles. */
static void *keep_updating(void *userdata)
{
	struct job_page *page = userdata;

	for (uint64_t since_ns = FUTURE_NS; !stopping; since_ns++) {
		__atomic_store_n(&page->since_ns, UINT64_MAX, __ATOMIC_RELAXED);
		__atomic_store_n(&page->cycles, HALF_WRITTEN_CYCLES, __ATOMIC_RELEASE);
		now_ns();
		__atomic_store_n(&page->cycles, CYCLES, __ATOMIC_RELEASE);
		__atomic_store_n(&page->since_ns, since_ns, __ATOMIC_RELEASE);
		for (int i = 0; i < 10; i++)
			now_ns();
	}
	return NULL;
}

TEST(no_reading_is_half_written)
{
	unsigned whole = 0, torn = 0;
	pthread_t writer;

	assert_int_equal(pthread_create(&writer, NULL, keep_updating, task->page), 0);
	for (uint64_t end_ns = now_ns() + 10 * NS_PER_S; whole < 500000 && now_ns() < end_ns;) {
		int64_t cycles;

		begin_seen_job();
		cycles = grace_end_job(task);
		whole += cycles == CYCLES;
		torn += cycles && cycles != CYCLES;
	}
	stopping = true;
	pthread_join(writer, NULL);
	assert_true(whole > 0);
	assert_int_equal(torn, 0);
}

TEST(a_revision_takes_effect_at_its_commit)
{
	assert_int_equal(grace_set_queue(task, 4), -EBUSY);
	assert_int_equal(grace_add_level(task, "late", 1, NS_PER_MS, 0), -EBUSY);
	assert_int_equal(grace_revise(task), 0);
	assert_int_equal(grace_add_level(task, "low", 1, NS_PER_MS, 0), 0);
	assert_int_equal(grace_add_level(task, "high", 2, NS_PER_MS, 0), 1);
	assert_int_equal(grace_level(task), 0);
	assert_int_equal(grace_commit(task), -ENOENT);
	assert_int_equal(grace_level(task), 1);
	assert_int_equal(grace_set_queue(task, 4), -EBUSY);
}

TEST(a_queue_moves_the_deadline_and_bounds_the_batch)
{
	uint64_t release_ns = task->release_ns = now_ns();

	assert_int_equal(grace_revise(task), 0);
	assert_int_equal(grace_set_queue(task, 0), -EINVAL);
	assert_int_equal(grace_set_queue(task, 65), -ERANGE);
	assert_int_equal(grace_set_queue(task, 8), 0);
	assert_int_equal(grace_commit(task), -ENOENT);
	grace_finish_job(task);
	assert_int_equal(task->page->deadline_ns, release_ns + 8 * NS_PER_S);

	assert_int_equal(grace_batch(task), 1);
	task->page->batch = 4;
	assert_int_equal(grace_batch(task), 4);
	task->page->batch = 8;
	assert_int_equal(grace_batch(task), 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(cycles_run_on_from_the_last_update, enter, leave),
		cmocka_unit_test_setup_teardown(a_job_that_the_scheduler_missed_has_no_cycles, enter, leave),
		cmocka_unit_test_setup_teardown(an_unfinished_update_cannot_hold_a_job_up, enter, leave),
		cmocka_unit_test_setup_teardown(no_reading_is_half_written, enter, leave),
		cmocka_unit_test_setup_teardown(a_revision_takes_effect_at_its_commit, enter, leave),
		cmocka_unit_test_setup_teardown(a_queue_moves_the_deadline_and_bounds_the_batch, enter,
						leave),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
