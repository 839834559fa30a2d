/* SPDX-License-Identifier: GPL-2.0-only */
/* The mock kernel's types are those of bpf/compat.h, so nothing moves. */
#pragma once

#define bpf_core_field_exists(...) true
#define bpf_core_enum_value(type, name) ((__u64)(name))
#define bpf_core_cast(pointer, type) ((type *)(pointer))
