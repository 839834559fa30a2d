# SPDX-License-Identifier: GPL-2.0-only
clang = find_program('clang')
bpftool = find_program('bpftool', dirs: ['/usr/sbin', '/sbin'])

# clang does not look in the multiarch folder when it builds for BPF, and asm/types.h is there.
triplet = run_command(cc.cmd_array(), '-print-multiarch', check: false).stdout().strip()
if triplet == ''
  triplet = host_machine.cpu_family() + '-linux-gnu'
endif
bpf_flags = ['-target', host_machine.endian() == 'big' ? 'bpfeb' : 'bpfel', '-mcpu=v3', '-std=gnu17', '-O2', '-g',
  '-ffreestanding', '-fno-stack-protector', '-Wall', '-Wextra', '-Wno-unused-parameter',
  '-Wno-missing-field-initializers', '-ffile-prefix-map=@0@/='.format(meson.project_source_root()),
  '-I', meson.project_source_root() / 'include',
  '-idirafter', libbpf.get_variable('includedir'), '-idirafter', '/usr/include' / triplet]
if get_option('werror')
  bpf_flags += '-Werror'
endif

bpf_sources = files('alarm.bpf.c', 'balance.bpf.c', 'cgroup.bpf.c', 'context.bpf.c', 'cycles.bpf.c', 'enqueue.bpf.c',
  'event.bpf.c', 'fair.bpf.c', 'helper.bpf.c', 'job.bpf.c', 'lock.bpf.c', 'main.bpf.c', 'member.bpf.c', 'node.bpf.c',
  'observe.bpf.c', 'pace.bpf.c', 'pick.bpf.c', 'place.bpf.c', 'quota.bpf.c', 'run.bpf.c', 'select.bpf.c',
  'server.bpf.c', 'speed.bpf.c', 'stall.bpf.c', 'stream.bpf.c', 'tree.bpf.c', 'turn.bpf.c')

# The units are compiled as one. The bpftool of Linux 6.12 cannot link two objects that call the same kfunc.
bpf_includes = []
# The simulator has no sockets, so that unit is not among the rest.
foreach source : bpf_sources + files('socket.bpf.c')
  bpf_includes += ['-include', source]
endforeach
bpf_unlinked = custom_target(output: 'grace.unlinked.o', depfile: 'grace.d',
  command: [clang, bpf_flags, bpf_includes, '-MD', '-MF', '@DEPFILE@', '-c', '-x', 'c', '/dev/null', '-o', '@OUTPUT@'])
bpf_object = custom_target(input: bpf_unlinked, output: 'grace.bpf.o',
  command: [bpftool, 'gen', 'object', '@OUTPUT@', '@INPUT@'])
bpf_skeleton = custom_target(input: bpf_object, output: 'grace.skel.h', capture: true,
  command: [bpftool, 'gen', 'skeleton', '@INPUT@', 'name', 'grace_bpf'])

freq_qos_unlinked = custom_target(input: 'freq_qos.bpf.c', output: 'freq_qos.unlinked.o', depfile: 'freq_qos.d',
  command: [clang, bpf_flags, '-MD', '-MF', '@DEPFILE@', '-c', '@INPUT@', '-o', '@OUTPUT@'])
freq_qos_object = custom_target(input: freq_qos_unlinked, output: 'freq_qos.bpf.o',
  command: [bpftool, 'gen', 'object', '@OUTPUT@', '@INPUT@'])
freq_qos_skeleton = custom_target(input: freq_qos_object, output: 'freq_qos.skel.h', capture: true,
  command: [bpftool, 'gen', 'skeleton', '@INPUT@', 'name', 'freq_qos_bpf'])
