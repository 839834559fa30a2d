/* SPDX-License-Identifier: GPL-2.0-only */
/* One line a message on standard error, with a priority when that is the journal. Users' text is escaped. */
#pragma once

#include <syslog.h>

void log_at(int priority, const char *format, ...) __attribute__((format(printf, 2, 3)));

#define log_error(...) log_at(LOG_ERR, __VA_ARGS__)
#define log_warning(...) log_at(LOG_WARNING, __VA_ARGS__)
#define log_info(...) log_at(LOG_INFO, __VA_ARGS__)
#define log_debug(...) log_at(LOG_DEBUG, __VA_ARGS__) /* shown if GRACE_DEBUG is set */
