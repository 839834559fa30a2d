# SPDX-License-Identifier: GPL-2.0-or-later
# Part of QEMU's build, not of GRACE's.
i386_system_ss.add(files('chip.c', 'cppc.c', 'hwp.c', 'lockstep.c', 'machine.c', 'meter.c', 'parallel.c',
  'registers.c'))
