# SPDX-License-Identifier: GPL-2.0-only
scratch = declare_dependency(include_directories: ['.', test_includes], dependencies: [cmocka, text],
  link_with: static_library('scratch', 'scratch.c', include_directories: test_includes, dependencies: [cmocka, text]))

foreach name : ['config', 'escape', 'plan_file', 'units']
  test('text-' + name, executable('text-' + name, name + '.c', dependencies: scratch), env: test_env, protocol: 'tap')
endforeach
