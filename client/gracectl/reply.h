/* SPDX-License-Identifier: GPL-2.0-only */
/* Fields of the daemon's replies. One that is absent or null reads as empty, 0 or false. */
#pragma once

#include <stdbool.h>
#include <systemd/sd-json.h>

static inline sd_json_variant *field_of(sd_json_variant *object, const char *key)
{
	sd_json_variant *value = sd_json_variant_by_key(object, key);

	return value && !sd_json_variant_is_null(value) ? value : NULL;
}

static inline const char *text_of(sd_json_variant *object, const char *key)
{
	return sd_json_variant_string(field_of(object, key)) ?: "";
}

static inline double number_of(sd_json_variant *object, const char *key)
{
	return sd_json_variant_real(field_of(object, key));
}

static inline long long integer_of(sd_json_variant *object, const char *key)
{
	return sd_json_variant_integer(field_of(object, key));
}

static inline bool flag_of(sd_json_variant *object, const char *key)
{
	return sd_json_variant_boolean(field_of(object, key));
}

static inline size_t count_of(sd_json_variant *object, const char *key)
{
	return sd_json_variant_elements(field_of(object, key));
}

static inline sd_json_variant *item_of(sd_json_variant *object, const char *key, size_t index)
{
	return sd_json_variant_by_index(field_of(object, key), index);
}
