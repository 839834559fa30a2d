# SPDX-License-Identifier: GPL-2.0-only
subdir('completion')
install_data('power/athlon.txt', 'power/m1-p.txt', 'power/rk3399-a72.txt', 'power/sd720g-little.txt',
  'power/sd845-little.txt', 'power/README.md', install_dir: datadir / 'graced/power')
install_data('org.grace.Scheduler.policy', install_dir: datadir / 'polkit-1/actions')

# An administrator's edits outlive a reinstall.
install_emptydir(confdir / 'graced.conf.d')
meson.add_install_script('sh', '-c', '[ -e "$DESTDIR$2" ] || install -m 644 "$1" "$DESTDIR$2"', 'sh',
  meson.current_source_dir() / 'graced.conf', confdir / 'graced.conf')
