# SPDX-License-Identifier: GPL-2.0-only
foreach name : ['battery', 'cgroups', 'governor', 'kernel', 'machine', 'power_file', 'rapl']
  test('platform-' + name, executable('platform-' + name, name + '.c', dependencies: [platform, scratch]),
    env: test_env, protocol: 'tap')
endforeach
