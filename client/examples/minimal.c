// SPDX-License-Identifier: LGPL-2.1-or-later
/* Draws 90 frames, 30 a second, in as much detail as the machine can carry. */
#include <grace.h>
#include <stdio.h>

static void draw(int points)
{
	for (volatile int i = 0; i < points; i++)
		;
}

int main(void)
{
	const int points[] = { 2000000, 500000 };
	struct grace_task *task;

	if (grace_enter(&task, "minimal") < 0)
		return 1;
	grace_add_level(task, "fine", 2.0, 33333333, 0); /* utility, period in ns, cost unknown */
	grace_add_level(task, "coarse", 1.0, 33333333, 0);
	if (grace_commit(task) < 0) /* the loop below works all the same */
		fprintf(stderr, "no reservation: %s\n", grace_reason(task));

	for (int frame = 0; frame < 90; frame++) {
		draw(points[grace_level(task)]);
		grace_finish_job(task); /* sleeps until the next period */
	}
	grace_exit(task);
	return 0;
}
