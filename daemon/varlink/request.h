/* SPDX-License-Identifier: GPL-2.0-only */
/* Holds what a client sends to the stated limits. Each returns -EINVAL, with the reason, or 0. */
#pragma once

#include <systemd/sd-json.h>

#include "core/levels.h"
#include "text/config.h"

/* Whether the field is there, and is not null. */
bool request_has(sd_json_variant *parameters, const char *key);

/* 0 if there is none. */
int request_queue(sd_json_variant *parameters, unsigned *ret, struct problem *problem);

/* The name, the target, and the period and the queue if it has them. */
int request_rule(sd_json_variant *parameters, struct rule *ret, struct problem *problem);

/* Returns their count. The caller frees them. */
int request_levels(sd_json_variant *parameters, struct level **ret, struct problem *problem);
