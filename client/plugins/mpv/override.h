/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An option of mpv that has our value for a while. A value that the user gives it meanwhile wins, and stays.
 */
#pragma once

#include <mpv/client.h>
#include <stdbool.h>

struct override {
	const char *option;
	char *users, *ours; /* NULL while it is lifted */
	bool file_local;    /* mpv itself restores it when the file ends */
	bool overruled;     /* by the user, so it is left alone until then */
};

void override_set(mpv_handle *mpv, struct override *o, const char *value);
void override_lift(mpv_handle *mpv, struct override *o);
void override_end_file(mpv_handle *mpv, struct override *o);
bool override_is_overruled(mpv_handle *mpv, struct override *o);
bool override_users_is_among(mpv_handle *mpv, const struct override *o, const char *words);
