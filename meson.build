# SPDX-License-Identifier: GPL-2.0-only
project('grace', 'c',
  version: '0.1.0',
  license: 'GPL-2.0-only AND LGPL-2.1-or-later',
  meson_version: '>= 1.1',
  default_options: ['c_std=gnu17', 'warning_level=2', 'buildtype=debugoptimized', 'sysconfdir=/etc'])

cc = meson.get_compiler('c')
prefix = get_option('prefix')
bindir = prefix / get_option('bindir')
confdir = prefix / get_option('sysconfdir') / 'graced'
datadir = prefix / get_option('datadir')

add_project_arguments(
  '-D_GNU_SOURCE',
  '-DGRACE_VERSION="@0@"'.format(meson.project_version()),
  '-DGRACE_CONFIG="@0@"'.format(confdir / 'graced.conf'),
  cc.get_supported_arguments('-Wshadow', '-Wmissing-prototypes', '-Wstrict-prototypes', '-Wformat=2',
    '-Wno-format-nonliteral', '-Wno-format-truncation', '-Wno-missing-field-initializers'),
  language: 'c')

libbpf = dependency('libbpf', version: '>= 1.4')
libsystemd = dependency('libsystemd', version: '>= 257')
inih = dependency('inih')
libm = cc.find_library('m', required: false)
threads = dependency('threads')

includes = include_directories('include', 'daemon')
install_headers('include/grace.h')

subdir('bpf')
subdir('daemon')
subdir('client')
subdir('systemd')
subdir('conf')
subdir('docs')
subdir('tests')
