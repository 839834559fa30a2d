# SPDX-License-Identifier: GPL-2.0-only
platform = declare_dependency(dependencies: [core, text])
