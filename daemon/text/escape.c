// SPDX-License-Identifier: GPL-2.0-only
#include "text/escape.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

/* Controls, and the marks that reorder or break a line. */
static bool is_unsafe(uint32_t code)
{
	return code < 0x20 || (code >= 0x7f && code <= 0x9f) || code == 0x61c || code == 0x200e ||
	       code == 0x200f || (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
}

static bool is_character(uint32_t code)
{
	return code <= 0x10ffff && (code < 0xd800 || code > 0xdfff) && (code < 0xfdd0 || code > 0xfdef) &&
	       (code & 0xfffe) != 0xfffe;
}

/* The length of the first character if it may be shown, else 0. mbrtowc would depend on the locale. */
static size_t safe_length(const unsigned char *text)
{
	static const uint32_t least[] = { [2] = 0x80, [3] = 0x800, [4] = 0x10000 };
	size_t length = text[0] >= 0xf0 ? 4 : text[0] >= 0xe0 ? 3 : 2;
	uint32_t code = text[0] & (0x7f >> length);

	if (text[0] < 0x80)
		return !is_unsafe(text[0]);
	if (text[0] < 0xc0 || text[0] > 0xf7)
		return 0;
	for (size_t i = 1; i < length; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (text[i] & 0x3f);
	}
	return code >= least[length] && is_character(code) && !is_unsafe(code) ? length : 0;
}

char *escape_text(char *buffer, size_t size, const char *text)
{
	size_t used = 0;

	if (!size)
		return buffer;
	while (*text) {
		size_t length = safe_length((const unsigned char *)text);
		size_t needed = length ?: strlen("\\xNN");

		if (used + needed >= size)
			break;
		if (length)
			memcpy(buffer + used, text, length);
		else
			snprintf(buffer + used, size - used, "\\x%02x", (unsigned char)*text);
		used += needed;
		text += length ?: 1;
	}
	buffer[used] = '\0';
	return buffer;
}
