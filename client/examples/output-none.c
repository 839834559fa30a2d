// SPDX-License-Identifier: GPL-2.0-only
/* For a build without SDL. */
#include "options.h"
#include "output.h"

#define UNUSED __attribute__((unused))

struct output *output_open(UNUSED const AVCodecContext *decoder, UNUSED const char *title,
			   UNUSED unsigned queue, UNUSED uint64_t period_ns)
{
	say(0, "decoding without showing: for a window, build with SDL 2 and -Dwindow=enabled");
	return NULL;
}

void output_close(UNUSED struct output *output)
{
}

void output_frame(UNUSED struct output *output, UNUSED AVFrame *frame)
{
}

bool output_present(UNUSED struct output *output, UNUSED uint64_t at_ns)
{
	return true;
}
