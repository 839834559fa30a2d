# SPDX-License-Identifier: GPL-2.0-only
test('bound', find_program('bound.sh'), args: bound, protocol: 'tap', env: test_env)
