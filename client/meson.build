# SPDX-License-Identifier: GPL-2.0-only
subdir('lib')
subdir('gracectl')
subdir('examples')
subdir('plugins')
