/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpv's properties. One that is unavailable reads as 0, as false, or as no word. */
#pragma once

#include <mpv/client.h>
#include <stdbool.h>

double property_number(mpv_handle *mpv, const char *name);
bool property_flag(mpv_handle *mpv, const char *name);
bool property_is_set(mpv_handle *mpv, const char *name);
bool property_is_among(mpv_handle *mpv, const char *name, const char *words);

/* The words have a space between them. */
bool is_among(const char *word, const char *words);
