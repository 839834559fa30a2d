# SPDX-License-Identifier: GPL-2.0-only
# The mock lays a thread over the kernel's task, as the kernel lays its iterator over an opaque struct.
sim = executable('sim', bpf_sources, 'check.c', 'daemon.c', 'dsq.c', 'groups.c', 'helpers.c', 'kernel.c', 'main.c',
  'workload.c', 'wrappers.c',
  include_directories: [includes, include_directories('include', '../../bpf')],
  dependencies: cc.find_library('m'),
  c_args: ['-fno-strict-aliasing', '-Wno-missing-prototypes', '-Wno-strict-prototypes'],
  link_args: '-Wl,--wrap=server_enqueue,--wrap=server_debit,--wrap=job_update,--wrap=place_offer,--wrap=event_notify_once')

# A few seeds under the sanitizers. `./dev test sim` runs 1000 others, and plants faults.
test('sim', sim, args: ['1001', '50'], protocol: 'tap')
