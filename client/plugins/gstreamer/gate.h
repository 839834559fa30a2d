/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Drops a video's frames as its level asks: the disposable ones before the decoder, and every other one after
 * it. */
#pragma once

#include <gst/gst.h>
#include <stdbool.h>

struct gate;

/* `coded` is the decoder's sink pad, or NULL. `raw` is the first source pad with the pictures. */
struct gate *gate_new(GstPad *coded, GstPad *raw);
void gate_free(struct gate *gate);
bool gate_is_at(const struct gate *gate, const GstPad *coded, const GstPad *raw);
bool gate_has_seen_disposable(const struct gate *gate);

/* A new element may be one that records. So no gate drops anything until it is told to again. */
void gates_suspend(void);
unsigned gates_epoch(void);

/* `epoch` is from before the survey that found these shortcuts safe. */
void gate_allow(struct gate *gate, unsigned shortcuts, double fps, unsigned epoch);
void gate_pause(struct gate *gate, bool paused);
