# SPDX-License-Identifier: LGPL-2.1-or-later
session = declare_dependency(include_directories: ['.', includes], dependencies: [libsystemd, libm],
  link_with: static_library('session', 'offer.c', 'session.c', include_directories: includes,
    dependencies: [libsystemd, libm], gnu_symbol_visibility: 'hidden', pic: true))

subdir('mpv')
subdir('gstreamer')
