# SPDX-License-Identifier: GPL-2.0-only
foreach name : ['admit', 'adoption', 'allocate', 'blend', 'claims', 'demand', 'forecast', 'knapsack', 'levels',
  'lifetime', 'limits', 'misses', 'pace', 'period', 'place', 'power', 'power_record', 'power_study', 'predict',
  'profiles', 'quota', 'request', 'schedule', 'server', 'util']
  test('core-' + name, executable('core-' + name, name + '.c', dependencies: [records, scratch]),
    env: test_env, protocol: 'tap')
endforeach
