/* SPDX-License-Identifier: GPL-2.0-only */
/* The player's window. Its own thread shows each picture on time, however long the decoder is busy. */
#pragma once

#include <libavcodec/avcodec.h>
#include <stdbool.h>

struct window;

/* It holds up to `queue` pictures. NULL, with the cause in SDL_GetError(), if it cannot be opened. */
struct window *window_open(const AVCodecContext *decoder, const char *title, unsigned queue);

/* Shows the pictures that are still queued first. */
void window_close(struct window *window);

/* Takes the picture, which may be blank to show the last one again. False once the user has quit. */
bool window_queue(struct window *window, AVFrame *picture, uint64_t at_ns);
