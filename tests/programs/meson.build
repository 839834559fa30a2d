# SPDX-License-Identifier: GPL-2.0-only
program_dependencies = [libgrace, core, libsystemd, threads]
foreach name : ['actor', 'chatter', 'cost', 'graph', 'hog', 'lineage', 'load', 'peer', 'presenter', 'rogue', 'solve', 'witness']
  executable(name, name + '.c', dependencies: program_dependencies)
endforeach
executable('forest', 'forest.c', 'tree.c')
executable('replay', 'replay.c', 'split.c', 'team.c', dependencies: program_dependencies)
bound = executable('bound', 'bound.c', 'cores.c', 'optimum.c', 'simplex.c', 'split.c', dependencies: program_dependencies)
if host_machine.cpu_family() == 'x86_64'
  executable('meter', 'meter.c')
endif

foreach name : ['rival', 'straggler']
  object = custom_target(input: name + '.bpf.c', output: name + '.bpf.o',
    command: [clang, bpf_flags, '-c', '@INPUT@', '-o', '@OUTPUT@'])
  skeleton = custom_target(input: object, output: name + '.skel.h', capture: true,
    command: [bpftool, 'gen', 'skeleton', '@INPUT@', 'name', name + '_bpf'])
  executable(name, name + '.c', skeleton, dependencies: libbpf)
endforeach
