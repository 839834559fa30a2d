# SPDX-License-Identifier: GPL-2.0-only
core = declare_dependency(include_directories: includes, dependencies: libm, link_with: static_library('core',
  files('core/knapsack.c', 'core/power.c'),
  include_directories: includes))
subdir('text')
subdir('platform')
