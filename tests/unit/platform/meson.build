# SPDX-License-Identifier: GPL-2.0-only
foreach name : ['battery', 'cgroups', 'kernel', 'machine', 'names', 'power_file', 'priority', 'rapl', 'wall_clock']
  test('platform-' + name, executable('platform-' + name, name + '.c', dependencies: [platform, scratch]),
    env: test_env, protocol: 'tap')
endforeach

# These replace files thousands of times, which is slow on a disk.
foreach name : ['freq_hold', 'governor']
  test('platform-' + name, executable('platform-' + name, name + '.c', 'fake_cpufreq.c',
      dependencies: [platform, scratch],
      link_args: ['-Wl,--wrap=sysfs_read,--wrap=sysfs_write,--wrap=undo_log_save,--wrap=pwrite64,--wrap=usleep',
        '-Wl,--wrap=freq_qos_read,--wrap=freq_qos_read_one']),
    env: test_env + {'TMPDIR': '/dev/shm'}, protocol: 'tap')
endforeach
