/* SPDX-License-Identifier: GPL-2.0-only */
/* A program is a plain function. */
#pragma once

#define BPF_PROG(name, ...) name(__VA_ARGS__)
