# SPDX-License-Identifier: GPL-2.0-only
install_man('man/gracectl.1', 'man/libgrace.3', 'man/graced.conf.5', 'man/graced.8')
if is_variable('media')
  install_man('man/grace-encoder.1', 'man/grace-player.1')
endif
