# SPDX-License-Identifier: GPL-2.0-only
core = declare_dependency(include_directories: includes, dependencies: libm, link_with: static_library('core',
  files('core/admit.c', 'core/adoption.c', 'core/allocate.c', 'core/backlog.c', 'core/blend.c', 'core/cadence.c', 'core/claim.c', 'core/demand.c',
    'core/forecast.c', 'core/hold.c', 'core/knapsack.c', 'core/least_squares.c', 'core/levels.c', 'core/lifetime.c',
    'core/limits.c', 'core/period.c', 'core/place.c', 'core/playback.c', 'core/power.c', 'core/power_fit.c', 'core/power_study.c',
    'core/quota.c', 'core/ramp.c', 'core/schedule.c', 'core/steady.c'),
  include_directories: includes))
subdir('text')
subdir('platform')

# The parts that need no kernel. The unit tests link them too.
records = declare_dependency(dependencies: [platform, libsystemd], link_with: static_library('records',
  'history.c', 'log.c', 'storage/power_record.c', 'storage/profiles.c', 'storage/store.c', 'varlink/request.c',
  dependencies: [platform, libsystemd]))

graced = executable('graced',
  'adapt.c', 'admission.c', 'attach.c', 'counters.c', 'governor_lease.c', 'guardian.c', 'hardware.c', 'learn.c',
  'main.c', 'manager.c', 'measured.c', 'pauses.c', 'power_learner.c', 'probe.c', 'quotas.c', 'reservation.c', 'steering.c',
  'timer.c',
  'battery/lifetime_policy.c', 'battery/meter.c',
  'discovery/adopt.c', 'discovery/discover.c', 'discovery/family.c', 'discovery/follow.c',
  'discovery/process.c', 'discovery/rules.c',
  'scheduler/cpus.c', 'scheduler/events.c', 'scheduler/pages.c', 'scheduler/reservations.c', 'scheduler/scheduler.c',
  'varlink/connection.c', 'varlink/control.c', 'varlink/describe.c', 'varlink/interface.c', 'varlink/levels.c',
  'varlink/methods.c', 'varlink/polkit.c', 'varlink/register.c', 'varlink/service.c', 'varlink/status.c', 'varlink/trace.c',
  bpf_skeleton,
  dependencies: [records, libbpf],
  install: true)
