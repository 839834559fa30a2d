/* SPDX-License-Identifier: GPL-2.0-only */
#pragma once

#define UNUSED __attribute__((unused))
#define AUTO_JSON __attribute__((cleanup(sd_json_variant_unrefp))) sd_json_variant
