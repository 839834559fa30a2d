# SPDX-License-Identifier: GPL-2.0-only
text = declare_dependency(dependencies: [core, inih], link_with: static_library('text',
  files('config.c', 'escape.c', 'file.c', 'plan_file.c', 'problem.c', 'sections.c', 'units.c', 'words.c'),
  dependencies: [core, inih]))
