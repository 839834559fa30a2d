# SPDX-License-Identifier: GPL-2.0-only

# What draws the daemon's replies. The unit tests link it too.
views = declare_dependency(include_directories: '.', dependencies: [libsystemd, platform, text],
  link_with: static_library('views',
    'table.c', 'terminal.c', 'timeline.c', 'view-history.c', 'view-status.c', 'view-task.c',
    dependencies: [libsystemd, platform, text]))

gracectl = executable('gracectl',
  'connection.c', 'main.c', 'usage.c',
  'adopt.c', 'policy.c', 'run.c', 'show.c', 'status.c', 'task.c', 'top.c', 'trace.c',
  'calibrate.c', 'checkup.c', 'doctor.c', 'pinning.c', 'plan.c', 'sweep.c', 'wattmeter.c',
  dependencies: [views, platform, threads],
  install: true)
