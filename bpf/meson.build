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

bpf_unlinked = custom_target(input: 'grace.bpf.c', output: 'grace.unlinked.o', depfile: 'grace.d',
  command: [clang, bpf_flags, '-MD', '-MF', '@DEPFILE@', '-c', '@INPUT@', '-o', '@OUTPUT@'])
bpf_object = custom_target(input: bpf_unlinked, output: 'grace.bpf.o',
  command: [bpftool, 'gen', 'object', '@OUTPUT@', '@INPUT@'])
bpf_skeleton = custom_target(input: bpf_object, output: 'grace.skel.h', capture: true,
  command: [bpftool, 'gen', 'skeleton', '@INPUT@', 'name', 'grace_bpf'])
