# SPDX-License-Identifier: GPL-2.0-only
foreach name : ['admit', 'adoption', 'allocate', 'backlog', 'blend', 'cadence', 'claims', 'demand', 'forecast', 'history', 'knapsack', 'levels',
  'lifetime', 'limits', 'misses', 'pace', 'period', 'place', 'playback', 'power', 'power_record', 'power_study', 'predict',
  'profiles', 'queue', 'quota', 'ramp', 'request', 'schedule', 'server', 'steady', 'util']
  test('core-' + name, executable('core-' + name, name + '.c', dependencies: [records, scratch]),
    env: test_env, protocol: 'tap')
endforeach
