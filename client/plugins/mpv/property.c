// SPDX-License-Identifier: LGPL-2.1-or-later
#include "property.h"

#include <string.h>

double property_number(mpv_handle *mpv, const char *name)
{
	double value;

	return mpv_get_property(mpv, name, MPV_FORMAT_DOUBLE, &value) < 0 ? 0 : value;
}

bool property_flag(mpv_handle *mpv, const char *name)
{
	int value;

	return mpv_get_property(mpv, name, MPV_FORMAT_FLAG, &value) >= 0 && value;
}

bool property_is_set(mpv_handle *mpv, const char *name)
{
	char *value = mpv_get_property_string(mpv, name);
	bool set = value && *value;

	mpv_free(value);
	return set;
}

bool property_is_among(mpv_handle *mpv, const char *name, const char *words)
{
	char *value = mpv_get_property_string(mpv, name);
	bool found = is_among(value, words);

	mpv_free(value);
	return found;
}

bool is_among(const char *word, const char *words)
{
	while (word && *words) {
		size_t length = strcspn(words, " ");

		if (strlen(word) == length && !strncmp(word, words, length))
			return true;
		words += length + !!words[length];
	}
	return false;
}
