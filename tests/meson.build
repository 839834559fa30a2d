# SPDX-License-Identifier: GPL-2.0-only
cmocka = dependency('cmocka', required: get_option('tests'))
if not cmocka.found()
  subdir_done()
endif

test_includes = include_directories('unit')
test_env = {'GRACE_SOURCE': meson.project_source_root(), 'CMOCKA_MESSAGE_OUTPUT': 'TAP'}
subdir('unit/text')
subdir('unit/core')
subdir('unit/platform')
subdir('unit/client')
subdir('unit/plugins')
subdir('unit/lab')
subdir('sim')
subdir('programs')
subdir('unit/programs')
subdir('bench')
