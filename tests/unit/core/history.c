// SPDX-License-Identifier: GPL-2.0-only
#include "history.h"

#include "unit.h"

static struct history history;
static uint32_t last_id;

static void add(uid_t uid)
{
	history_add(&history, &(struct history_entry){ .uid = uid, .public_id = ++last_id });
}

static unsigned count_of(uid_t uid)
{
	unsigned count = 0;

	for (unsigned i = 0; i < history.count; i++)
		count += history.entries[i].uid == uid;
	return count;
}

TEST(a_user_keeps_their_newest)
{
	history.count = 0;
	for (int i = 0; i < 3 * HISTORY_A_USER; i++)
		add(1000);
	assert_int_equal(history.count, HISTORY_A_USER);
	for (unsigned i = 0; i < history.count; i++)
		assert_int_equal(history.entries[i].public_id, last_id - HISTORY_A_USER + 1 + i);
}

TEST(busy_users_do_not_push_a_quiet_one_out)
{
	struct seed seed = { { 74 } };

	history.count = 0;
	add(1);
	for (int i = 0; i < 4 * HISTORY_MAX; i++)
		add(1000 + random_below(&seed, 20));
	assert_int_equal(history.count, HISTORY_MAX);
	assert_int_equal(count_of(1), 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_user_keeps_their_newest),
		cmocka_unit_test(busy_users_do_not_push_a_quiet_one_out),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
