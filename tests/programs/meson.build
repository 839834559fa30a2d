# SPDX-License-Identifier: GPL-2.0-only
foreach name : ['actor', 'bound', 'cost', 'hog', 'lineage', 'peer', 'replay', 'rogue', 'solve']
  executable(name, name + '.c', dependencies: [libgrace, core, libsystemd, threads])
endforeach
if host_machine.cpu_family() == 'x86_64'
  executable('meter', 'meter.c')
endif

rival_object = custom_target(input: 'rival.bpf.c', output: 'rival.bpf.o',
  command: [clang, bpf_flags, '-c', '@INPUT@', '-o', '@OUTPUT@'])
rival_skeleton = custom_target(input: rival_object, output: 'rival.skel.h', capture: true,
  command: [bpftool, 'gen', 'skeleton', '@INPUT@', 'name', 'rival_bpf'])
executable('rival', 'rival.c', rival_skeleton, dependencies: libbpf)
