// SPDX-License-Identifier: GPL-2.0-only
/*
 * record FILE [PASSES [PACKETS]]
 * Prints a trace: the CPU nanoseconds that each packet takes to decode, and its bytes.
 */
#include <inttypes.h>
#include <time.h>

#include "grace/limits.h"
#include "source.h"

#define DEFAULT_PASSES 15
#define PACKETS_MAX 100000

static struct {
	uint64_t cost_ns;
	int bytes;
} rows[PACKETS_MAX];

static uint64_t thread_time_ns(void)
{
	struct timespec used;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
	return used.tv_sec * NS_PER_S + used.tv_nsec;
}

/* Noise only ever adds time, so each row keeps its least. Returns the number of rows. */
static int measure_pass(const struct options *options, AVFrame *frame)
{
	__attribute__((cleanup(source_close))) struct source source = {};
	__attribute__((cleanup(avcodec_free_context))) AVCodecContext *decoder = NULL;
	int count = 0, r = source_open(&source, options);

	if (r >= 0)
		r = source_open_decoder(&source, 0, &decoder);
	if (r < 0)
		return r;
	for (; source.ahead_count; source_advance(&source), count++) {
		uint64_t start_ns = thread_time_ns(), cost_ns;

		avcodec_send_packet(decoder, source.ahead[0]);
		while (avcodec_receive_frame(decoder, frame) >= 0)
			;
		cost_ns = thread_time_ns() - start_ns;
		if (!rows[count].cost_ns || cost_ns < rows[count].cost_ns)
			rows[count].cost_ns = cost_ns;
		rows[count].bytes = source.ahead[0]->size;
	}
	return source.error ?: count;
}

int main(int argc, char **argv)
{
	__attribute__((cleanup(av_frame_free))) AVFrame *frame = av_frame_alloc();
	long passes = argc > 2 ? strtol(argv[2], NULL, 10) : DEFAULT_PASSES;
	long packets = argc > 3 ? strtol(argv[3], NULL, 10) : PACKETS_MAX;
	int count = 0;

	if (argc < 2 || argc > 4 || passes < 1 || packets < 1 || packets > PACKETS_MAX)
		return say(EXIT_USAGE, "usage: record FILE [PASSES [PACKETS]], with at most %d packets",
			   PACKETS_MAX);
	if (!frame)
		return say(EXIT_FAILURE, "out of memory");
	for (long pass = 0; pass < passes && count >= 0; pass++)
		count = measure_pass(&(struct options){ .input = argv[1], .frames = packets }, frame);
	for (int i = 0; i < count; i++)
		printf("%" PRIu64 " %d\n", rows[i].cost_ns, rows[i].bytes);
	return count < 0;
}
