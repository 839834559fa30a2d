# SPDX-License-Identifier: GPL-2.0-only
platform = declare_dependency(dependencies: [core, text], link_with: static_library('platform',
  files('battery.c', 'cgroups.c', 'cpufreq.c', 'cpus.c', 'governor.c', 'kernel.c', 'machine.c', 'power_file.c',
    'power_model.c', 'rapl.c', 'sysfs.c', 'undo_log.c'),
  dependencies: [core, text]))
