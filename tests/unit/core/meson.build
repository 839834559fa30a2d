# SPDX-License-Identifier: GPL-2.0-only
foreach name : ['allocate', 'knapsack', 'place', 'power', 'schedule', 'server']
  test('core-' + name, executable('core-' + name, name + '.c', dependencies: [records, scratch]),
    env: test_env, protocol: 'tap')
endforeach
