# SPDX-License-Identifier: GPL-2.0-only
text = declare_dependency(dependencies: [core, inih])
