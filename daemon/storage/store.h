/* SPDX-License-Identifier: GPL-2.0-only */
/* The daemon's own files: JSON objects with a version, replaced atomically. */
#pragma once

#include <systemd/sd-json.h>

int store_write(const char *path, unsigned version, sd_json_variant *object);

/* -ENOENT if there is none, -EPROTONOSUPPORT if a later release wrote it, and -EBADMSG if it is damaged. */
int store_read(const char *path, unsigned version, sd_json_variant **ret);
