# SPDX-License-Identifier: GPL-2.0-only
foreach name : ['views', 'timeline']
  test(name, executable('test-' + name, name + '.c', dependencies: [views, cmocka], include_directories: test_includes),
    env: test_env, protocol: 'tap')
endforeach

test('job', executable('test-job', 'job.c', library_sources, dependencies: [libsystemd, threads, cmocka],
    include_directories: [includes, test_includes, library_includes]),
  env: test_env, protocol: 'tap')

test('checks', find_program('checks.sh'), args: [gracectl, graced], protocol: 'tap', env: test_env)

if is_variable('media') and find_program('ffmpeg', required: get_option('tests')).found()
  test('examples', find_program('examples.sh'), args: [player, encoder, minimal], protocol: 'tap', timeout: 180,
    env: test_env)
endif
