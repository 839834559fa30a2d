# SPDX-License-Identifier: LGPL-2.1-or-later
gstreamer = dependency('gstreamer-1.0', version: '>= 1.22', required: get_option('gstreamer'), include_type: 'system')
if not gstreamer.found()
  subdir_done()
endif

# A unit test builds this too.
bitstream_source = files('bitstream.c')
gstreamer_includes = include_directories('.')

gstreamer_plugin = shared_module('gstgrace', 'agent.c', bitstream_source, 'gate.c', 'plugin.c', 'screen.c', 'survey.c',
  dependencies: [session, gstreamer],
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: get_option('libdir') / 'gstreamer-1.0')
