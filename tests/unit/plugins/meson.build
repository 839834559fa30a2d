# SPDX-License-Identifier: GPL-2.0-only
if not find_program('ffmpeg', required: get_option('tests')).found()
  subdir_done()
endif

# A player that loads a sanitized plugin needs the sanitizer first.
player_env = {'PYTHONDONTWRITEBYTECODE': '1'}
if get_option('b_sanitize').contains('address')
  player_env += {'SANITIZER': run_command(cc.cmd_array(), '-print-file-name=libasan.so', check: true).stdout().strip()}
endif

if is_variable('mpv_plugin') and find_program('mpv', required: get_option('tests')).found()
  test('mpv', find_program('mpv.py'), args: mpv_plugin, env: player_env, protocol: 'tap', timeout: 300)
endif

if is_variable('gstreamer_plugin')
  test('bitstream', executable('test-bitstream', 'bitstream.c', bitstream_source, dependencies: cmocka,
      include_directories: [test_includes, gstreamer_includes]),
    env: test_env, protocol: 'tap')
  test('gstreamer', find_program('gstreamer.py'), env: player_env, protocol: 'tap', timeout: 300,
    args: [gstreamer_plugin, executable('pipeline', 'pipeline.c', dependencies: gstreamer),
      gstreamer.get_variable('pluginsdir')])
endif
