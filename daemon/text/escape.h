/* SPDX-License-Identifier: GPL-2.0-only */
/* Users' text stays text in logs and terminals. */
#pragma once

#include <stddef.h>

/* Copies text with control characters, direction overrides and broken UTF-8 as \xNN. Cuts it to fit. */
char *escape_text(char *buffer, size_t size, const char *text);

/* Room for text of this length, however much of it is escaped. */
#define ESCAPED_SIZE(length) (4 * (length) + 1)
