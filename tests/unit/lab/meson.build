# SPDX-License-Identifier: GPL-2.0-only
test('complaints', find_program('complaints.sh'), protocol: 'tap', env: test_env)
