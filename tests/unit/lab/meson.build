# SPDX-License-Identifier: GPL-2.0-only
foreach name : ['checks', 'complaints', 'machines', 'stalls']
  test('lab-' + name, find_program(name + '.sh'), protocol: 'tap', env: test_env)
endforeach
