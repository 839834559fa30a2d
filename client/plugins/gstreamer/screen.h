/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Follows a sink for as long as it lives, and keeps the offer for any video that it shows up to date. */
#pragma once

#include <gst/gst.h>

/* Does nothing for an element that cannot show video, or that is followed already. */
void screen_follow(GstElement *element);
