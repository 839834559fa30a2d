# SPDX-License-Identifier: LGPL-2.1-or-later
libmpv = dependency('mpv', version: '>= 2.1', required: get_option('mpv'), include_type: 'system')
if not libmpv.found()
  subdir_done()
endif

# The player that loads it has the functions, so only the headers are used.
mpv_plugin_dir = prefix / get_option('libdir') / 'graced/mpv'
mpv_plugin = shared_module('grace', 'film.c', 'override.c', 'plugin.c', 'property.c', 'queue.c', 'shortcuts.c',
  name_prefix: '',
  dependencies: [session, libmpv.partial_dependency(compile_args: true, includes: true)],
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: mpv_plugin_dir)

# mpv loads all that is in this folder. install_symlink() fails on its own link when a staged install is repeated.
meson.add_install_script('sh', '-c', 'mkdir -p "$DESTDIR$2" && ln -sf "$1" "$DESTDIR$2"', 'sh',
  mpv_plugin_dir / 'grace.so', prefix / get_option('sysconfdir') / 'mpv/scripts')
