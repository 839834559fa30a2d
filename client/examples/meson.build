# SPDX-License-Identifier: GPL-2.0-only
minimal = executable('minimal', 'minimal.c', dependencies: libgrace)

ffmpeg = []
foreach name, version : {'libavcodec': '59.37', 'libavformat': '59.27', 'libavutil': '57.28', 'libswscale': '6.7'}
  ffmpeg += dependency(name, version: '>= ' + version, required: get_option('examples'), include_type: 'system')
  if not ffmpeg[-1].found()
    subdir_done()
  endif
endforeach

media = declare_dependency(include_directories: '.', dependencies: [ffmpeg, libgrace, text],
  link_with: static_library('media', 'options.c', 'pacer.c', 'picture.c', 'source.c',
    dependencies: [ffmpeg, libgrace, text]))

sdl = dependency('sdl2', required: get_option('window'), include_type: 'system')
resampler = dependency('libswresample', required: get_option('window'), include_type: 'system')
player = executable('grace-player', 'player.c', 'tids.c',
  sdl.found() and resampler.found() ? ['output-sdl.c', 'window.c'] : 'output-none.c',
  dependencies: [media, sdl, resampler, threads], install: true)
encoder = executable('grace-encoder', 'encoder.c', dependencies: media, install: true)
