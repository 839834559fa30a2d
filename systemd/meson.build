# SPDX-License-Identifier: GPL-2.0-only
unitdir = get_option('unitdir') != '' ? get_option('unitdir') : prefix / 'lib/systemd/system'
configure_file(input: 'graced.service.in', output: 'graced.service', configuration: {'bindir': bindir},
  install_dir: unitdir)
install_data('graced.socket', install_dir: unitdir)
