# SPDX-License-Identifier: GPL-2.0-only
if is_variable('media')
  executable('record', 'record.c', dependencies: media)
endif
