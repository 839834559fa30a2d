/* SPDX-License-Identifier: GPL-2.0-only */
#pragma once

#include <systemd/sd-varlink-idl.h>

extern const sd_varlink_interface vl_interface_grace;
