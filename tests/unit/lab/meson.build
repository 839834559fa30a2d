# SPDX-License-Identifier: GPL-2.0-only
foreach name : ['checks', 'complaints', 'machines', 'stalls']
  test('lab-' + name, find_program(name + '.sh'), protocol: 'tap', env: test_env)
endforeach
if find_program('clang-tidy', required: false).found()
  test('lab-tidy', find_program('tidy.sh'), protocol: 'tap', env: test_env)
endif
