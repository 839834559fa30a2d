// SPDX-License-Identifier: LGPL-2.1-or-later
#include "override.h"

#include <stdio.h>
#include <string.h>

#include "property.h"

/* The bare name may tell what mpv made of the option, as `vid` does of "auto". */
static char *read_option(mpv_handle *mpv, const struct override *o)
{
	char name[64];

	snprintf(name, sizeof(name), "options/%s", o->option);
	return mpv_get_property_string(mpv, name);
}

static void forget(struct override *o)
{
	mpv_free(o->users);
	mpv_free(o->ours);
	o->users = o->ours = NULL;
}

bool override_is_overruled(mpv_handle *mpv, struct override *o)
{
	char *value = o->ours ? read_option(mpv, o) : NULL;

	if (value && strcmp(value, o->ours) != 0) {
		forget(o);
		o->overruled = true;
	}
	mpv_free(value);
	return o->overruled;
}

void override_set(mpv_handle *mpv, struct override *o, const char *value)
{
	char name[64];

	if (override_is_overruled(mpv, o) || (o->ours && !strcmp(o->ours, value)))
		return;
	if (!o->users) {
		snprintf(name, sizeof(name), "option-info/%s/set-locally", o->option);
		o->file_local = property_flag(mpv, name);
		o->users = read_option(mpv, o);
	}
	if (!o->users)
		return;
	mpv_set_property_string(mpv, o->option, value);
	mpv_free(o->ours);
	o->ours = read_option(mpv, o);
}

void override_lift(mpv_handle *mpv, struct override *o)
{
	if (!override_is_overruled(mpv, o) && o->users)
		mpv_set_property_string(mpv, o->option, o->users);
	forget(o);
}

void override_end_file(mpv_handle *mpv, struct override *o)
{
	if (o->file_local)
		forget(o);
	override_lift(mpv, o);
	o->overruled = false;
}

bool override_users_is_among(mpv_handle *mpv, const struct override *o, const char *words)
{
	return o->users ? is_among(o->users, words) : property_is_among(mpv, o->option, words);
}
