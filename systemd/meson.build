# SPDX-License-Identifier: GPL-2.0-only
unitdir = get_option('unitdir') != '' ? get_option('unitdir') : prefix / 'lib/systemd/system'
foreach unit : ['graced.service', 'graced-counters@.service']
  configure_file(input: unit + '.in', output: unit, configuration: {'bindir': bindir}, install_dir: unitdir)
endforeach
install_data('graced.socket', 'graced-counters.socket', install_dir: unitdir)
