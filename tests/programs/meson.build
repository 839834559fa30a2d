# SPDX-License-Identifier: GPL-2.0-only
foreach name : ['actor', 'bound', 'hog', 'replay']
  executable(name, name + '.c', dependencies: [libgrace, core, libsystemd, threads])
endforeach
