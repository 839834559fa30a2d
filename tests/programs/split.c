// SPDX-License-Identifier: GPL-2.0-only
#include "split.h"

/* The trace is a loop, so a pipeline is full from its first job. */
static int frame_at(const struct split *split, int row, int stage)
{
	return (row + split->frame_count - stage % split->frame_count) % split->frame_count;
}

static double frames_in_flight_ns(const struct split *split, int row)
{
	double sum_ns = 0;

	for (int stage = 0; stage < split->threads; stage++)
		sum_ns += split->frame_ns[frame_at(split, row, stage)];
	return sum_ns;
}

/* Returns a frame's 95th percentile over a job's. */
static double overlap_frames(struct split *split, struct costs *costs)
{
	static long frame_size[ROWS_MAX];
	double p95_ns = percentile_95(costs->ns, costs->count), scale;

	split->frame_count = costs->count;
	memcpy(split->frame_ns, costs->ns, sizeof(costs->ns));
	memcpy(frame_size, costs->size, sizeof(costs->size));
	for (int row = 0; row < costs->count; row++) {
		costs->ns[row] = frames_in_flight_ns(split, row) / split->threads;
		for (int stage = 1; stage < split->threads; stage++)
			costs->size[row] += frame_size[frame_at(split, row, stage)];
	}
	scale = p95_ns / percentile_95(costs->ns, costs->count);
	for (int row = 0; row < costs->count; row++)
		costs->ns[row] *= scale;
	return scale;
}

void split_init(struct split *split, struct costs *costs, char **argv)
{
	double frame_over_job;

	split->threads = number(argv, "threads", 1);
	must(split->threads >= 1 && split->threads <= THREADS_MAX ? 0 : -ERANGE, "threads");
	split->serial = split->threads > 1 ? number(argv, "serial", 0) : 0;
	must(split->serial >= 0 && split->serial <= 1 ? 0 : -ERANGE, "serial");
	split->pipeline = split->threads > 1 && number(argv, "pipeline", 0);
	frame_over_job = split->pipeline ? overlap_frames(split, costs) : 1;
	split->thread_share = split->serial + (1 - split->serial) * frame_over_job / split->threads;
}

double split_part(const struct split *split, int row, int thread)
{
	double sum_ns = split->pipeline ? frames_in_flight_ns(split, row) : 0;

	if (sum_ns > 0)
		return (1 - split->serial) * split->frame_ns[frame_at(split, row, thread)] / sum_ns;
	return (1 - split->serial) / split->threads;
}
