# SPDX-License-Identifier: LGPL-2.1-or-later
# A unit test builds these too, to reach the job page.
library_sources = files('job.c', 'link.c', 'task.c')
library_includes = include_directories('.')

library = shared_library('grace', library_sources,
  version: '0.2.0',
  include_directories: includes,
  dependencies: [libsystemd, threads],
  gnu_symbol_visibility: 'hidden',
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'libgrace.sym',
  link_depends: 'libgrace.sym',
  install: true)
libgrace = declare_dependency(link_with: library, include_directories: includes)
import('pkgconfig').generate(library, name: 'grace', description: 'Soft real-time reservations for media programs')
