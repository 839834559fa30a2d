# SPDX-License-Identifier: GPL-2.0-only
platform = declare_dependency(dependencies: [core, text], link_with: static_library('platform',
  files('battery.c', 'cgroups.c', 'counter.c', 'cpufreq.c', 'cpus.c', 'freq_hold.c', 'freq_qos.c', 'governor.c',
    'kernel.c', 'kinds.c', 'machine.c', 'names.c', 'power_file.c', 'power_model.c', 'priority.c', 'rapl.c', 'setting.c', 'sysfs.c', 'undo.c',
    'undo_log.c', 'wall_clock.c', 'yardstick.c'),
  freq_qos_skeleton,
  dependencies: [core, text, libbpf]))
