/* SPDX-License-Identifier: GPL-2.0-only */
/* The player's window or loudspeaker. NULL stands for neither, and takes frames all the same. */
#pragma once

#include <libavcodec/avcodec.h>
#include <stdbool.h>

struct output;

/* Its frames may come up to `queue` periods early. Returns NULL, and says why, where there is no display or
 * sound device. */
struct output *output_open(const AVCodecContext *decoder, const char *title, unsigned queue,
			   uint64_t period_ns);
void output_close(struct output *output);

/* Takes a picture for the next output_present(), or sound to play after what it already has. */
void output_frame(struct output *output, AVFrame *frame);

/* Has the last picture shown at that time. False once the user has closed the window or pressed q. */
bool output_present(struct output *output, uint64_t at_ns);
