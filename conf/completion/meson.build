# SPDX-License-Identifier: GPL-2.0-only
install_data('gracectl.bash', rename: 'gracectl', install_dir: datadir / 'bash-completion/completions')
install_data('_gracectl', install_dir: datadir / 'zsh/site-functions')
