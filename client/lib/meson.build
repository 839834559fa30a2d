# SPDX-License-Identifier: LGPL-2.1-or-later
library = shared_library('grace', 'job.c', 'link.c', 'task.c',
  version: '0.1.0',
  include_directories: includes,
  dependencies: [libsystemd, threads],
  gnu_symbol_visibility: 'hidden',
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'libgrace.sym',
  link_depends: 'libgrace.sym',
  install: true)
libgrace = declare_dependency(link_with: library, include_directories: includes)
import('pkgconfig').generate(library, name: 'grace', description: 'Soft real-time reservations for media programs')
